# Settings for every backend. Changing them reruns nothing.
point_timeout: 600     # seconds after which one point is recorded as `error`
dashboard_port: null   # such as 8787, to serve Dask's dashboard on loopback; needs firmsweep[dashboard]
