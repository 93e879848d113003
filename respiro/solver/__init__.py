"""The only place that integrates or finds steady states, with exact sensitivities."""
