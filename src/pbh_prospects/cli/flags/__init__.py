"""The flags of each command. They import no physics, so that `--help` is quick."""
