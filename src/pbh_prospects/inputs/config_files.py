"""The place from which docs/guides/module.md tells other workflows to import `workflow_root`."""

from pbh_prospects.inputs.config.files import workflow_root as workflow_root
