# For benchmarks/mgcv.py: the slope's curve, its simultaneous band and the test, for each sample in a file.
suppressMessages(library(mgcv))
files <- commandArgs(trailingOnly = TRUE)
at <- scan(files[2], quiet = TRUE)
set.seed(0)
rows <- lapply(split(read.csv(files[1]), ~sample), function(d) {
  fit <- gam(y ~ s(u) + s(u, by = x), data = d, method = "REML")
  loads <- predict(fit, data.frame(u = at, x = 1), type = "lpmatrix") -
    predict(fit, data.frame(u = at, x = 0), type = "lpmatrix")
  covariance <- vcov(fit, unconditional = TRUE)
  errors <- sqrt(rowSums((loads %*% covariance) * loads))
  drawn <- abs(rmvn(2000, rep(0, ncol(loads)), covariance) %*% t(loads / errors))
  critical <- quantile(drawn[cbind(1:2000, max.col(drawn, "first"))], 0.95)
  test <- gam(y ~ s(u) + x + ti(u, by = x, k = 10, mc = TRUE), data = d, method = "REML")
  curve <- drop(loads %*% coef(fit))
  c(summary(test)$s.table[2, "p-value"], curve, curve - critical * errors, curve + critical * errors)
})
write.table(do.call(rbind, rows), files[3], row.names = FALSE, col.names = FALSE)
