"""What every stage uses: errors, verdicts, files and time budgets."""
