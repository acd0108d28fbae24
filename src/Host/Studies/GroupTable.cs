using Tessera.Host.Runs;
using Tessera.Models.Images;

namespace Tessera.Host.Studies;

/// <summary>
/// Gathers the subjects' fits into what a group's fit reads: a table of their images, and the voxels that all of them have.
/// </summary>
internal sealed class GroupTable(Notes notes)
{
    public const string FileName = "subjects.csv", MaskName = "mask.nii.gz";
    private const string ParticipantColumn = "participant_id";

    private readonly List<BidsVisit> visits = [];

    /// <summary>For each visit, the start of each map's file names, by the map's name.</summary>
    private readonly List<Dictionary<string, string>> prefixes = [];
    private readonly List<string> doubtful = [];
    private Image? first;
    private bool[]? common;

    /// <summary>Null if the subjects are not on one grid.</summary>
    public Image? Mask =>
        common is null ? null : new(first!.Grid, 1, () => [Array.ConvertAll(common, isIn => isIn ? 1.0 : 0)]) { IsWhole = true };

    public int SubjectCount => visits.DistinctBy(visit => visit.Subject).Count();

    public bool HasRepeats => SubjectCount < visits.Count;

    public bool Converged { get; private set; } = true;

    /// <summary>The start of each map's two columns' names, made fit for a formula.</summary>
    public List<string> Columns => ResultFiles.Stems(MapNames.Select(name => name.Replace('-', '_')));

    /// <summary>Those of the maps that every row has.</summary>
    public List<string> CompleteColumns =>
        [.. MapNames.Zip(Columns).Where(map => prefixes.TrueForAll(own => own.ContainsKey(map.First))).Select(map => map.Second)];

    private IEnumerable<string> MapNames => prefixes.SelectMany(own => own.Keys).Distinct();

    public void Add(BidsVisit visit, FmriFit fit)
    {
        visits.Add(visit);
        prefixes.Add(fit.Summary.Text("map").Zip(fit.Summary.Text("file_prefix")).ToDictionary(map => map.First!, map => map.Second!));
        Converged &= fit.Converged;
        if (fit.Warnings.Count > 0)
        {
            doubtful.Add($"{visit.Name}: {string.Join(' ', fit.Warnings)}");
        }

        var parcels = fit.Parcels;
        if (first is null)
        {
            first = parcels;
            common = [.. Enumerable.Repeat(true, parcels.Grid.VoxelCount)];
        }

        if (common is not null && AxisOrder.Between(parcels.Grid, first.Grid) is null)
        {
            notes.Warn(
                $"{visit.Name} is not on the grid of {visits[0].Name}, so no group can be fitted. Use a standard space, such as MNI's.");
            common = null;
        }

        common = common?.Zip(parcels.On(first).Volume(), (isIn, parcel) => isIn && parcel > 0).ToArray();
    }

    public Table Build(string? participants)
    {
        doubtful.ForEach(notes.Warn);
        if (Columns.Except(CompleteColumns).ToList() is [_, ..] partial)
        {
            notes.Notice($"Some subjects lack {Wording.FirstFew(partial)}. A group's fit of that needs {OptionNames.DropMissing}.");
        }

        var table = new Table().With("subject", visits.Select(visit => $"sub-{visit.Subject}"));
        if (visits.Exists(visit => visit.Session is not null))
        {
            table = table.With("session", visits.Select(visit => visit.Session is null ? null : $"ses-{visit.Session}"));
            foreach (string session in visits.Select(visit => visit.Session).OfType<string>().Distinct())
            {
                table = table.With($"ses_{session}", visits.Select(visit => visit.Session == session ? 1.0 : 0));
            }
        }

        foreach (var (map, column) in MapNames.Zip(Columns))
        {
            foreach (string kind in new[] { "estimate", "variance" })
            {
                var cells = visits.Zip(
                    prefixes, (visit, own) => own.TryGetValue(map, out string? prefix) ? $"{visit.Name}/{prefix}_{kind}.nii.gz" : null);
                table = table.With($"{column}_{kind}", cells);
            }
        }

        return participants is null ? table : WithParticipants(table, participants);
    }

    /// <summary>A fault in this optional file must not cost the study its table.</summary>
    private Table WithParticipants(Table table, string path)
    {
        try
        {
            var people = TableFile.Read(path);
            var ids = people.Text(ParticipantColumn).ToList();
            int[] rows = [.. visits.Select(visit => ids.FindIndex(id => id == $"sub-{visit.Subject}" || id == visit.Subject))];
            foreach (string name in people.ColumnNames.Where(name => name != ParticipantColumn && !table.Has(name)).ToList())
            {
                table = table.With(people.Find(name).Select(rows));
            }
        }
        catch (TesseraInputException failure)
        {
            notes.Warn($"The participants' columns were not copied. {failure.Message}");
        }

        return table;
    }
}
