using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

/// <summary>The options of every command that starts a run: where it goes, how long it samples, and on what.</summary>
/// <remarks>With no <c>mcseDescription</c> the run has no chains, and lacks their options.</remarks>
internal sealed class RunInput(Command command, Terminal terminal, string drawsDescription, string? mcseDescription)
{
    private readonly Option<string> folder = command.With(Text("--out", "FOLDER", "Where to write the results."));
    private readonly Option<bool> overwrite = command.With(Overwrite());
    private readonly Option<double?>? interval = mcseDescription is null
        ? null
        : command.With(Number<double>("--checkpoint-every", "SECONDS", "The time between checkpoints. Default 30."));
    private readonly Option<int?>? chains = mcseDescription is null ? null : command.With(Number<int>("--chains", "N", "Default 4."));
    private readonly Option<int?> draws = command.With(Number<int>("--draws", "N", drawsDescription));
    private readonly Option<int?>? warmup = mcseDescription is null
        ? null
        : command.With(Number<int>("--warmup", "N", "Iterations of each chain that are not kept. Default: the sampler's choice."));
    private readonly Option<double?>? mcse = mcseDescription is null ? null : command.With(Number<double>("--mcse", "X", mcseDescription));
    private readonly Option<ulong?> seed = command.With(Seed());
    private readonly Option<DeviceChoice?> device =
        command.With(Device("Default auto: a GPU if the job is large enough, or else the CPU."));
    private readonly Option<int?> threads = command.With(Threads());
    private readonly Option<bool> quiet = command.With(Quiet());

    /// <summary>For a command that maps images.</summary>
    public Option<string>? Anatomy { get; init; }

    public bool IsQuiet(ParseResult given) => given.GetValue(quiet);

    /// <summary>Runs the fit under a progress bar, and shows its result.</summary>
    public void Fit(ParseResult given, Func<FitOptions, IProgress<FitProgress>?, FittedModel> fit)
    {
        var options = Read(given);
        FitDisplay.Show(
            terminal, terminal.WithProgress(IsQuiet(given), progress => fit(options, progress)), options.Folder, IsQuiet(given));
    }

    public FitOptions Read(ParseResult given)
    {
        var defaults = new FitOptions();
        return new()
        {
            Chains = Optional(given, chains) ?? defaults.Chains,
            Draws = given.GetValue(draws),
            Warmup = Optional(given, warmup),
            Mcse = Optional(given, mcse),
            Seed = given.GetValue(seed) ?? defaults.Seed,
            Device = given.GetValue(device)?.Kind ?? defaults.Device,
            DeviceIndex = given.GetValue(device)?.Index,
            Threads = given.GetValue(threads),
            Cluster = terminal.Cluster,
            Folder = given.GetValue(folder),
            Overwrite = given.GetValue(overwrite),
            Anatomy = Anatomy is not null && given.GetValue(Anatomy) is { } path ? ImageFile.Read(path) : null,
            CheckpointInterval = Optional(given, interval) is >= 0 and var seconds
                ? TimeSpan.FromSeconds(Math.Min(seconds, 1e9))
                : defaults.CheckpointInterval,
        };
    }

    private static T? Optional<T>(ParseResult given, Option<T?>? option) where T : struct => option is null ? null : given.GetValue(option);
}
