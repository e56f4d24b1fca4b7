# Fits each case of FOLDER/cases.tsv (name, dimension, whether standard errors are wanted, call) with mgcv.
# Reads NAME.npy (x, y) and NAME-at.npy (x); writes NAME.out: seconds, sigma, means, standard errors.
suppressMessages(library(mgcv))
folder <- commandArgs(trailingOnly = TRUE)[1]
read_npy <- function(name, columns) {
  path <- file.path(folder, paste0(name, ".npy"))
  file <- file(path, "rb")
  on.exit(close(file))
  seek(file, 128)
  values <- readBin(file, "double", (file.size(path) - 128) / 8, endian = "little")
  setNames(as.data.frame(matrix(values, ncol = length(columns), byrow = TRUE)), columns)
}
cases <- read.delim(file.path(folder, "cases.tsv"), header = FALSE, quote = "")
invisible(gam(y ~ s(x), data = data.frame(x = 1:50, y = sin(1:50)), method = "REML"))  # load everything before timing
for (i in seq_len(nrow(cases))) {
  x <- paste0("x", seq_len(cases[i, 2]))
  data <- read_npy(cases[i, 1], c(x, "y"))
  at <- read_npy(paste0(cases[i, 1], "-at"), x)
  call <- parse(text = cases[i, 4])
  start <- Sys.time()
  fit <- eval(call)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  predicted <- if (inherits(fit, "bam")) predict(fit, at, se.fit = cases[i, 3], discrete = FALSE) else predict(fit, at, se.fit = cases[i, 3])
  writeBin(c(seconds, sqrt(fit$sig2), as.numeric(unlist(predicted))), file.path(folder, paste0(cases[i, 1], ".out")), endian = "little")
}
