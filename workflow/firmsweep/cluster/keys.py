"""The keys that close a cluster to everyone else."""

import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

from firmsweep.cluster.worker import CERTIFICATE, KEY

_CLOCK_ALLOWANCE = datetime.timedelta(days=1)


def new_security(folder: Path | None = None) -> Security:
    """A new key and certificate, also written to `folder` for workers on other machines.

    Dask's own are slow to make, and valid from this second, so a node whose clock is behind refuses them.
    """
    secret = ec.generate_private_key(ec.SECP256R1())
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "firmsweep")])
    valid = (now - _CLOCK_ALLOWANCE, now + datetime.timedelta(days=365))
    builder = x509.CertificateBuilder(name, name, secret.public_key(), x509.random_serial_number(), *valid)
    pem = serialization.Encoding.PEM
    certificate = builder.sign(secret, hashes.SHA256()).public_bytes(pem).decode()
    key = secret.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode()
    for file, text in ((folder / CERTIFICATE, certificate), (folder / KEY, key)) if folder else ():
        file.touch(mode=0o600)
        file.write_text(text)
    roles = ("client", "scheduler", "worker")
    return Security(
        require_encryption=True,
        tls_ca_file=certificate,
        **{f"tls_{role}_cert": certificate for role in roles},
        **{f"tls_{role}_key": key for role in roles},
    )
