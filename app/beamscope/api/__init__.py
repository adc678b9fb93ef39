"""The public Python API, which `beamscope` exports."""
