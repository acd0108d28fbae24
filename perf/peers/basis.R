# Seconds for RSpectra's rank-100 Moran basis, five times. Usage: Rscript basis.R DATA_FOLDER
source(file.path(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "common.R"))
infant <- read_infant(commandArgs(TRUE)[1])
cat(replicate(5, system.time(moran_vectors(infant$adjacency, infant$x, 100))[["elapsed"]]), "\n")
