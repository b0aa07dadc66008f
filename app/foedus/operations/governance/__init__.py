"""What owners do: draft a change, see its effect, propose it and vote."""
