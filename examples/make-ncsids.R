# Writes ncsids.csv, ncsids.gal and ncsids.geojson from the R package spData. Usage: Rscript make-ncsids.R
suppressMessages({library(sf); library(spdep)})
counties <- st_read(system.file("shapes/sids.shp", package = "spData"), quiet = TRUE)
table <- with(counties, data.frame(
  id = FIPSNO, name = NAME,
  sids74 = SID74, births74 = BIR74, nonwhite74 = round(NWBIR74 / BIR74, 4),
  sids79 = SID79, births79 = BIR79, nonwhite79 = round(NWBIR79 / BIR79, 4)))
write.csv(table, "ncsids.csv", row.names = FALSE, quote = FALSE)
neighbours <- read.gal(system.file("weights/ncCR85.gal", package = "spData"), region.id = counties$FIPSNO)
write.nb.gal(neighbours, "ncsids.gal", oldstyle = FALSE, shpfile = "ncsids", ind = "id")
outlines <- st_sf(table[c("id", "name")], geometry = st_geometry(counties))
st_write(outlines, "ncsids.geojson", layer_options = "COORDINATE_PRECISION=4", delete_dsn = TRUE, quiet = TRUE)
