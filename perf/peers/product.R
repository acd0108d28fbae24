# Prints the median seconds that R's BLAS takes to multiply two 1,000 x 1,000 matrices.
options(matprod = "blas")
x <- matrix(rnorm(1e6), 1000)
cat(median(replicate(5, system.time(for (i in 1:10) x %*% x)[["elapsed"]] / 10)), "\n")
