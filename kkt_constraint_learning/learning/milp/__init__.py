"""The method of Chou, Ozay and Berenson as they state it: one big-M mixed-integer program, solved by SCIP."""
