# For benchmarks/real_tables.py: mgcv's test that the effect of x is constant, for each sample in a file.
suppressMessages(library(mgcv))
files <- commandArgs(trailingOnly = TRUE)
pvalues <- sapply(split(read.csv(files[1]), ~sample), function(d) {
  tryCatch(
    summary(gam(y ~ s(u) + x + ti(u, by = x, mc = TRUE), data = d, method = "REML"))$s.table[2, "p-value"],
    error = function(e) NaN
  )
})
write.table(pvalues, files[2], row.names = FALSE, col.names = FALSE, na = "nan")
