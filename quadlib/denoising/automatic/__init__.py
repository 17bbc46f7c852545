"""`denoise`: of all the explanations of a record, the one with the least score."""
