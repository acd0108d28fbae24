# Writes the same five areas as a shapefile and a GeoPackage: a 2 x 2 grid, and an area with no geometry.
library(sf)
square <- function(x, y) st_polygon(list(cbind(x + c(0, 1, 1, 0, 0), y + c(0, 0, 1, 1, 0)) * 1000))
areas <- st_sf(CODE = c("01", "02", "03", "04", "05"), name = c("Åre", "Šentjur", "c", NA, "e"), cases = c(3, 0, NA, 7.5, 1),
               geometry = st_sfc(square(0, 0), square(1, 0), square(0, 1), square(1, 1), st_polygon(), crs = 27700))
st_write(areas, "grid.shp", layer_options = "ENCODING=UTF-8", delete_dsn = TRUE)
st_write(areas, "grid.gpkg", "areas", layer_options = "SPATIAL_INDEX=NO", delete_dsn = TRUE)
st_write(areas[1:2, ], "grid.gpkg", "south", layer_options = "SPATIAL_INDEX=NO")
