# CHOLMOD, through R's Matrix, refactorising a 300 x 300 lattice's Laplacian plus 0.01 I.
# Prints the median seconds of its supernodal method and of its simplicial one, and the log determinant.
suppressMessages(library(Matrix))
side <- 300
path <- crossprod(diff(Diagonal(side)))
precision <- forceSymmetric(kronecker(path, Diagonal(side)) + kronecker(Diagonal(side), path) + Diagonal(side^2, 0.01))
seconds <- function(factor) median(replicate(9, system.time(update(factor, precision))[["elapsed"]]))
cat(seconds(Cholesky(precision, super = TRUE)), seconds(Cholesky(precision, super = FALSE)), sprintf("%.8f", determinant(precision)$modulus), "\n")
