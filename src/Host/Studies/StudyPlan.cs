using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Fmri;

namespace Tessera.Host.Studies;

/// <summary>What a study was asked to do, as <c>study.json</c> keeps it. Paths are relative to its folder.</summary>
internal sealed record StudyPlan(BidsStudy Study, FmriModel Model, Image? Mask, Image? Atlas, FitOptions Options)
{
    public const string FileName = "study.json";
    private const int Version = 1;

    public string Folder => Options.Folder!;

    public static StudyPlan Read(string folder)
    {
        var saved = ReadSaved(folder);
        var options = new FitOptions
        {
            Folder = folder,
            Overwrite = saved.Overwrite,
            Chains = saved.Chains,
            Draws = saved.Draws,
            Warmup = saved.Warmup,
            Seed = saved.Seed,
            Mcse = saved.Mcse,
            Device = saved.Device,
            DeviceIndex = saved.DeviceIndex,
            Threads = saved.Threads,
            Anatomy = Open(saved.Anatomy),
        };
        var model = saved.Model with { PriorProbabilities = Open(saved.PriorProbabilities) };
        return new(saved.Study with { Folder = Locate(saved.Study.Folder) }, model, Open(saved.Mask), Open(saved.Atlas), options);

        string Locate(string relative) => Path.GetRelativePath(".", Path.Combine(folder, relative));

        Image? Open(string? relative) => relative switch
        {
            null => null,
            "" => throw new TesseraInputException($"The study in {folder} was given an image that was no file. Fit it again as at first."),
            _ => ImageFile.Read(Locate(relative)),
        };
    }

    public void Write() => OutputFile.WriteText(
        Path.Combine(Folder, FileName), overwrite: true, writer => writer.WriteLine(JsonSerializer.Serialize(ToSaved(), FmriState.Json)));

    /// <summary>Whether the folder's study gives each subject the same fit. It may have other subjects, or run on another device.</summary>
    public bool MatchesSaved()
    {
        return Essence(ToSaved()) == Essence(ReadSaved(Folder));

        static string Essence(Saved saved)
        {
            var study = saved.Study with { Folder = "", Subjects = [] };
            var essence =
                saved with { Study = study, Anatomy = null, Overwrite = false, Device = default, DeviceIndex = null, Threads = null };
            return JsonSerializer.Serialize(essence, FmriState.Json);
        }
    }

    private static Saved ReadSaved(string folder)
    {
        string path = Path.Combine(folder, FileName);
        if (!File.Exists(path))
        {
            throw new TesseraInputException(
                $"{Wording.Quote(folder)} holds no study. Name the folder that was given to {OptionNames.Folder}.");
        }

        var file = InputBytes.Read(path);
        var saved = file.Parse("a study's settings", () => JsonSerializer.Deserialize<Saved>(file.Decode(_ => { }), FmriState.Json));
        return saved is { FormatVersion: Version, Study: not null, Model: not null }
            ? saved
            : throw file.Error(
                "it is damaged, or from a later Tessera than this one. Remove it, and give the study's first command again.");
    }

    private Saved ToSaved()
    {
        var study = Study with { Folder = Path.GetRelativePath(Folder, Study.Folder).Replace('\\', '/') };
        return new(
            Version, study, Model, PathOf(Mask), PathOf(Atlas), PathOf(Model.PriorProbabilities), PathOf(Options.Anatomy),
            Options.Overwrite, Options.Chains, Options.Draws, Options.Warmup, Options.Seed, Options.Mcse,
            Options.Device, Options.DeviceIndex, Options.Threads);

        string? PathOf(Image? image) => image is null ? null : image.Files is [var file, ..] ? file.RelativeTo(Folder) : "";
    }

    private sealed record Saved(
        int FormatVersion, BidsStudy Study, FmriModel Model, string? Mask, string? Atlas, string? PriorProbabilities, string? Anatomy,
        bool Overwrite, int Chains, int? Draws, int? Warmup, ulong Seed, double? Mcse, DeviceKind Device, int? DeviceIndex, int? Threads);
}
