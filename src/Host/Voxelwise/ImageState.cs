using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Images;
using Tessera.Models.Regression;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Voxelwise;

/// <summary>A regression on images. It holds the table and the mask, and not the images, which a resumed run reads again.</summary>
internal sealed class ImageState(SubjectTable table, Image mask, int[] maskVoxels) : RunState
{
    public const string Name = "images";

    private InputFile[] files = [];

    public required RegressionModel Model { get; init; }

    public required Contrast[] Contrasts { get; init; }

    public Anatomy? Anatomy { get; init; }

    public SubjectTable Table => table;

    public Image Mask => mask;

    public ImageDesign Design => field ??= new(Model, table.Rows, table.ImageColumns);

    /// <summary>Null until the run has finished.</summary>
    public ImagePosterior? Posterior { get; private set; }

    public override string Kind => Name;

    public override bool CanResume => table.InMemory.Count == 0;

    public override IEnumerable<InputFile> Files => files;

    public static ImageState Read(StateReader reader, FitOptions options) =>
        new(
            new(reader.ReadTable(), reader.ReadList(reader.ReadString), new Dictionary<string, IReadOnlyList<Image>>()),
            new(reader.ReadGrid(), 1, () => []) { Name = "The run's mask" },
            reader.ReadArray<int>()
        )
        {
            Options = options,
            Model = ReadModel(reader),
            Contrasts = reader.ReadList(() =>
                new Contrast(reader.ReadString(), reader.ReadList(() => (reader.ReadString(), reader.ReadDouble())).ToDictionary())
            ),
            files = reader.ReadFiles(),
            Posterior = reader.ReadOptional(() => ImagePosterior.Read(reader)),
            Anatomy = reader.Format >= 4 ? reader.ReadAnatomy() : null,
        };

    public override void Write(StateWriter writer)
    {
        writer.WriteTable(table.Rows);
        writer.WriteList(table.ImageColumns, writer.Write);
        writer.WriteGrid(mask.Grid);
        writer.WriteArray(maskVoxels);
        SavedModel.Write(writer, Model);
        writer.WriteList(Contrasts, contrast =>
        {
            writer.Write(contrast.Name);
            writer.WriteList(contrast.Weights, weight =>
            {
                writer.Write(weight.Key);
                writer.Write(weight.Value);
            });
        });
        writer.WriteFiles(files);
        writer.WriteOptional(Posterior, posterior => posterior.Write(writer));
        writer.WriteAnatomy(Anatomy);
    }

    public override FittedModel Advance(RunSession session)
    {
        if (!IsFinished)
        {
            if (Array.Find(
                Contrasts, contrast => Vectors.Norm(WeightsOf(contrast)) is not (> 0 and < double.PositiveInfinity)) is { } empty)
            {
                throw new TesseraInputException(
                    $"In the contrast {Wording.Quote(empty.Name)}, the weights cancel or are not finite. Correct them.");
            }

            ResultNames.RequireDistinct(
                [.. Contrasts.Select(contrast => contrast.Name), .. Design.Fields.Select(one => one.Name), ImageFit.NoiseName]
            );
            var images = table.Open(mask);
            files =
            [
                .. files
                    .Concat(table.Rows.Source.Files)
                    .Concat(mask.Files)
                    .Concat(images.Values.SelectMany(column => column).SelectMany(image => image.Files))
                    .Distinct(),
            ];
            images.Values.SelectMany(column => column).SelectMany(image => image.Warnings).Take(1).ToList().ForEach(Notes.Warn);
            Design.NoteUncentred(table.Rows, Notes);
            WarnOfRepeats(images[Model.Response.ColumnsUsed.First(images.ContainsKey)]);
            using var device = OpenDevice(Workload.OfImages(maskVoxels.Length, table.Rows.RowCount, Options.Chains));
            DeviceName = device.Name;
            session.Claim();
            session.NoteIdleRanks(1, "a regression on images is not shared");
            var subjects = table.On(images, new(mask.Grid, maskVoxels, 6));
            var setting = new CompileSetting(device, null, Notes, session.Cancellation) { HasUnscaledDefaults = HasUnscaledDefaults };
            var (model, posterior) = Sample(session, subjects, setting);
            if (model.Residuals is not null)
            {
                MemoryBudget.Reclaim();
                posterior = posterior with { Group = new GroupInference(this, model, device, session.Cancellation).Run(posterior) };
            }

            Posterior = posterior;
        }

        session.Finish();
        return Open(session.Cancellation);
    }

    public override FittedModel Open(CancellationToken cancellation) => new ImageFit(this);

    /// <summary>A contrast's weight for each field.</summary>
    public double[] WeightsOf(Contrast contrast)
    {
        string[] names = [.. Design.Fields.SelectMany(one => new[] { one.Name, one.Term.LevelName })];
        return contrast.Weights.Keys.Except(names).FirstOrDefault() is { } unknown
            ? throw new TesseraInputException(
                $"In the contrast {Wording.Quote(contrast.Name)}, there is no field {Wording.Quote(unknown)}. {Wording.Suggest(unknown, names)}"
            )
            :
            [
                .. Design.Fields.Select(one =>
                    contrast.Weights.Where(weight => weight.Key == one.Name || weight.Key == one.Term.LevelName).Sum(weight => weight.Value)
                ),
            ];
    }

    /// <summary>Before format 4 the noise was always independent, and the chains of a checkpoint were begun under that model.</summary>
    private static RegressionModel ReadModel(StateReader reader)
    {
        var model = SavedModel.Read(reader);
        return reader.Format < 4 ? model with { Noise = ImageNoise.Independent } : model;
    }

    /// <summary>The chains' memory is given back before the residuals need theirs.</summary>
    private (CompiledImages Model, ImagePosterior Posterior) Sample(RunSession session, Subjects subjects, CompileSetting setting)
    {
        using var memory = new Workspace(setting.Device);
        var model = CompiledImages.Of(memory, Model, subjects, Design, Options.Chains, setting);
        return (model, new ImageRunner(this, session, model, new(model.Latent, setting, Options.Chains, Options.Route)).Run());
    }

    private void WarnOfRepeats(Image[] responses)
    {
        HashSet<(string Sha256, int Volume)> seen = [];
        int[] repeats =
            table.Rows.RowsWhere(row => responses[row].Files is [.., var file] && !seen.Add((file.Sha256, responses[row].PlaceInFile)));
        if (repeats.Length > 0)
        {
            Notes.Warn($"{table.Rows.Locate(repeats)}: the same image as an earlier row, and counted again. If that is a copy, keep one.");
        }
    }
}
