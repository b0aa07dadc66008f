"""The parts from which pages and dialogs are built. None knows of federations."""
