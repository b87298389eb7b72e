"""The solvers that a user installs: five driven directly, and any other through linopy."""
