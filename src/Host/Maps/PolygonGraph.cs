using Tessera.Models.Graphs;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Maps;

/// <summary>The graph of a map's areas.</summary>
internal static class PolygonGraph
{
    public static Graph Build(Table features, GraphOptions options)
    {
        string name = features.Source.Name;
        if (features.Outlines is not { } outlines)
        {
            throw new TesseraInputException(
                $"{name} has no polygons, so its areas have no neighbours. Give a file of polygons or of neighbours."
            );
        }

        if (options.Snap is not (null or >= 0 and < double.PositiveInfinity))
        {
            throw new TesseraInputException("The snapping distance cannot be negative. Give it in the units of the coordinates.");
        }

        if (options.Within is not null)
        {
            throw new TesseraInputException($"{name} holds polygons, and {OptionNames.Within} is for a file of distances. Remove that.");
        }

        var ids = Ids(features, options.IdField);
        var rowsById = features.RowsWhere(_ => true).GroupBy(row => ids[row]!).ToList();
        List<Outline> areas = [.. rowsById.Select(rows => new Outline([.. rows.SelectMany(row => outlines.Areas[row].Polygons)
            .DistinctBy(rings => (rings.Length, rings[0].Length, rings[0][0], rings[0][1], rings[0].Sum()))]))];
        var (links, snapped) = ContiguitySearch.Find(areas, options.Contiguity, options.Snap);

        List<string> notices = [.. features.NoticesOfFile];
        if (rowsById.Where(rows => rows.Count() > 1).Select(rows => rows.Key).ToList() is { Count: > 0 } repeated)
        {
            notices.Add($"{name}: features that share an id were taken as one area ({Wording.FirstFew(repeated)}).");
        }

        if (rowsById.Where((_, node) => areas[node].Polygons.Count == 0).Select(rows => rows.Key).ToList() is { Count: > 0 } empty)
        {
            notices.Add($"{name}: areas with no polygon have no neighbours ({Wording.FirstFew(empty)}).");
        }

        if (snapped > 0)
        {
            notices.Add(
                $"{name}: {Wording.Count(snapped, "pair")} of areas with only a sliver between them count as neighbours. "
                    + $"Set the distance with {OptionNames.Snap}."
            );
        }

        return new([.. rowsById.Select(rows => rows.Key)], links)
        {
            Outlines = outlines with { Areas = areas },
            Files = features.Source.Files,
            Notices = notices,
        };
    }

    private static IReadOnlyList<string?> Ids(Table features, string? field)
    {
        if (field is null)
        {
            return [.. features.Lines.Select(line => $"{line}")];
        }

        // Shapefiles often hold their fields' names in capitals.
        string found = features.Has(field) ? field
            : features.ColumnNames.FirstOrDefault(name => name.Equals(field, StringComparison.OrdinalIgnoreCase))
                ?? throw new TesseraInputException(
                    $"{features.Source.Name} has no field {Wording.Quote(field)} to take ids from. "
                        + $"Name the field with {OptionNames.GraphId}. "
                        + Wording.Suggest(
                            field,
                            features.Columns.OrderByDescending(column => column.Text.Distinct().Count()).Select(column => column.Name)
                        )
                );
        var ids = features.Text(found);
        features.Refuse(
            row => ids[row] is null,
            _ => $"the id in field {Wording.Quote(found)} is missing. Fill it in, or choose another field."
        );
        return ids;
    }
}
