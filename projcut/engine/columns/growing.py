from projcut.engine.columns.problem import ColumnProblem

Growing = ColumnProblem  # alias to remove, with this file
