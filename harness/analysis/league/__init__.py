"""The league: from its fits to scores, standings and their intervals."""
