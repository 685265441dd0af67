# Rscript flexmix.R ROWS.csv CLUSTERS STARTS hard|soft
# Prints one line for each start: its CPU seconds, then each product's cluster.
suppressMessages(library(flexmix))
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1])
hard <- arguments[4] == "hard"

model <- FLXMRglm()
if (hard) {
  # With one small variance for all, hard assignment minimises the plain squared error.
  define <- model@defineComponent
  model@fit <- function(x, y, w, component) {
    coefficients <- coef(lm.wfit(x, y, w = w))
    define(list(coef = ifelse(is.na(coefficients), 0, coefficients), df = ncol(x), sigma = 1))
  }
}

set.seed(0)
for (start in seq_len(as.integer(arguments[3]))) {
  seconds <- system.time(fit <- flexmix(
    y ~ 0 + factor(period) + x | product, data = rows, k = as.integer(arguments[2]), model = model,
    control = list(classify = if (hard) "hard" else "weighted", minprior = 0)
  ))[["user.self"]]
  cat(seconds, clusters(fit)[!duplicated(rows$product)], "\n")
}
