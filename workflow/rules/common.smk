from firmsweep.plan import Plan

PLAN = Plan(workflow.overwrite_configfiles, workflow.config_settings.config)
THREADS = PLAN.threads(workflow.resource_settings.cores or 1)


wildcard_constraints:
    name=PLAN.names,


onstart:
    PLAN.publish()
