using Tessera.Host.Files;
using Tessera.Host.Tables;

namespace Tessera.Host.Runs;

/// <summary>A file of a run: its path within the folder, and how to write it.</summary>
internal sealed record ResultFile(string Name, Action<Stream> Write)
{
    public static ResultFile Text(string name, Action<TextWriter> write) => new(name, OutputFile.AsText(write));

    public static ResultFile Csv(string name, Table table) => Text(name, writer => CsvOutput.Write(writer, table));
}

/// <summary>Lists a finished run's files.</summary>
internal static class ResultFiles
{
    /// <summary>All of a run's files. The manifest is last.</summary>
    public static List<ResultFile> Of(FittedModel fit, string folder)
    {
        ResultFile[] files = [ResultFile.Text(RunFiles.Report, fit.WriteReport), .. fit.Results()];
        return
        [
            .. files,
            ResultFile.Text(
                RunFiles.Manifest,
                writer => writer.WriteLine(RunManifest.Json(fit, folder, files.Select(file => file.Name)))
            ),
        ];
    }

    public static IEnumerable<ResultFile> OfEffects(IReadOnlyDictionary<string, Table> effects) =>
        Stems(effects.Keys).Zip(effects.Values, (stem, effect) => ResultFile.Csv($"{RunFiles.Effects}/{stem}.csv", effect));

    /// <summary>Each name's maps, by their kinds. One that is null is left out.</summary>
    public static IEnumerable<ResultFile> OfMaps(IEnumerable<string> names, IEnumerable<(string Kind, Image? Image)[]> maps) =>
        from named in Stems(names).Zip(maps)
        from map in named.Second
        where map.Image is not null
        select new ResultFile($"{named.First}_{map.Kind}.nii.gz", ImageFile.Writer(map.Image!));

    /// <summary>Users' names made safe for files, and distinct even where case is ignored.</summary>
    public static List<string> Stems(IEnumerable<string> names)
    {
        HashSet<string> taken = new(StringComparer.OrdinalIgnoreCase);
        return [.. names.Select(name =>
        {
            string stem = string.Concat(name.Take(100).Select(letter => char.IsLetterOrDigit(letter) || letter == '-' ? letter : '_'));
            while (!taken.Add(stem))
            {
                stem += "_";
            }

            return stem;
        })];
    }
}
