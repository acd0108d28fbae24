using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Voxelwise;

/// <summary>Puts every subject's images on the device, as an <see cref="ImageGroup"/>.</summary>
internal sealed class StackCompiler
{
    /// <summary>About this many observations, evenly spread, set the default priors' units and check the covariates.</summary>
    private const int SampleSize = 600_000;

    private readonly Workspace memory;
    private readonly RegressionModel model;
    private readonly Subjects subjects;
    private readonly ImageDesign design;
    private readonly CompileSetting setting;
    private readonly StencilOperator structure;
    private readonly List<double[]> plain;
    private readonly Variable[] inputs;
    private readonly List<double>[] sample;
    private readonly double[] largest;
    private readonly DeviceMatrix images;
    private readonly StackSplines curves;
    private long unobserved;

    public StackCompiler(Workspace memory, RegressionModel model, Subjects subjects, ImageDesign design, CompileSetting setting)
    {
        (this.memory, this.model, this.subjects, this.design, this.setting) = (memory, model, subjects, design, setting);
        (structure, plain) = (subjects.Lattice.Stencil(memory, holdsIslands: true), design.PlainCovariates(subjects.Rows));
        inputs =
        [
            model.Response,
            model.TrialCount ?? new ConstantVariable(model.Family.DegreesOfFreedom ?? 1),
            model.Offsets.Aggregate((Variable)new ConstantVariable(0), (sum, offset) => new ArithmeticVariable(sum, '+', offset)),
            .. design.ImageCovariates,
        ];
        (sample, largest) = (
            [.. Enumerable.Range(0, inputs.Length + plain.Count).Select(_ => new List<double>())],
            new double[inputs.Length]
        );
        curves = new(subjects, design);
        images = structure.Space.Vector(subjects.Count * inputs.Count(subjects.IsImage));
    }

    public CompiledImages Compile()
    {
        var columns = Upload();
        var observed = new Observations([.. sample[0]], [.. sample[1]], [.. sample[2]]);
        double[][] covariates = [.. sample[inputs.Length..].Concat(sample[3..inputs.Length]).Select(values => values.ToArray())];
        double[] sizes = [.. plain.Select(values => values.Max(Math.Abs)), .. largest[3..]];
        RequireFullRank(covariates);
        var units = model.Family.Units(observed);
        var prior = CoefficientPrior.Choose(
            model.CoefficientPrior, units.Level, setting, () => CovariateStandardiser.Of(design.Kinds, covariates, flat: []));
        if (prior.Mean != 0)
        {
            throw new TesseraInputException(
                "In this model of images, the coefficients' prior has mean 0. Put a known effect in an offset()."
            );
        }

        var levels = SubjectLevels.For(model, plain, subjects.Count, units.Spread, setting.Notes);
        int unsmoothed = sizes.Length + (levels?.Count ?? 0);
        var (splines, splineDesign) = curves.Compile(structure, unsmoothed, units, prior, setting);
        ModelHyperparameter[] precisions = [.. design.Fields.Select((one, k) =>
            one.Term.PrecisionIn(one.Name, units.Spread * Math.Sqrt(observed.Count) / Vectors.Norm(covariates[design.Levels[k]])))];
        var dispersion = model.Family.Dispersion(model.DispersionPrior, units);
        ModelHyperparameter[] hyperparameters =
        [
            .. precisions
                .Append(levels?.Precision)
                .Concat(splines.SelectMany(spline => spline.Term.Hyperparameters))
                .Append(dispersion)
                .OfType<ModelHyperparameter>(),
        ];
        double[] start =
        [
            .. design.CoefficientNames.Select(name => name == "Intercept" ? StartingIntercept(observed) : 0),
            .. new double[(splineDesign?.ColumnCount ?? unsmoothed) - sizes.Length],
        ];
        double[] coefficientUnits =
        [
            .. CoefficientUnits(prior.Standardisation, covariates, sizes, units.Spread),
            .. Enumerable.Repeat(units.Spread, levels?.Count ?? 0),
            .. splineDesign is null ? [] : FieldModel.UnitsOf(splineDesign, units.Spread)[unsmoothed..],
        ];
        FieldRole[] roles = [.. design.Levels.Select(level => new FieldRole(level, units.Spread / sizes[level]))];
        var group = new ImageGroup(
            model.Family.Likelihood, columns, splineDesign, roles, coefficientUnits, start, prior.Standardisation, dispersion?.Unbounded)
        {
            LevelPatterns = levels?.Patterns,
        };
        var pieces = subjects.Lattice.Pieces(Enumerable.Range(0, subjects.Lattice.Count)).Where(piece => piece.Length > 1);
        var latent = LatentCompiler.OfImages(
            new(structure, [.. pieces]), precisions, FieldPrior.Known(sizes.Length, Math.Pow(prior.Sd, -2)),
            splines.Select(spline => spline.Term), group, levels?.Prior);
        return new(
            subjects.Lattice,
            structure,
            latent,
            OnOriginalScale,
            hyperparameters,
            splines,
            [
                $"each coefficient ~ {prior.Describe(design.CoefficientNames)}",
                "each field: its coefficient, plus an effect with normal differences between face neighbours that sums to zero on each connected piece; a lone voxel's is independent",
                .. levels is null ? [] : new[] { SubjectLevels.Description },
                .. splines.Select(spline => $"{spline.Term.Name}: {spline.Term.Description}"),
                .. hyperparameters.Select(hyper => hyper.PriorText),
            ]
        )
        {
            CoefficientPrior = prior,
            UnderPrior = Enumerable.Range(0, sizes.Length),
        };

        double[] OnOriginalScale(double[] drawn)
        {
            double[] coefficients = drawn[..sizes.Length];
            prior.Standardisation.ToOriginal(coefficients);
            return coefficients;
        }
    }

    /// <summary>A change in each of the sampler's coefficients that changes η by about one of its units, at most.</summary>
    private static double[] CoefficientUnits(Standardisation standardisation, double[][] covariates, double[] sizes, double unit)
    {
        if (standardisation.Steps.Count == 0)
        {
            return Array.ConvertAll(sizes, size => unit / size);
        }

        var sampled = SparseMatrix.FromColumns(covariates[0].Length, covariates);
        return FieldModel.UnitsOf(standardisation.Standardise(sampled), unit);
    }

    private double StartingIntercept(Observations observed) =>
        model.Family.IsDiscrete
            ? model.Family.StartingPredictor(observed.Y.Sum(), observed.Trials.Sum())
                - (model.Family.Link == "log" ? Math.Log(observed.Offset.Sum(Math.Exp)) : observed.Offset.Average())
            : model.Family.StartingPredictor(observed.Y.Average(), 1) - observed.Offset.Average();

    private StackColumns Upload()
    {
        int layers = subjects.Count, next = 0;
        var (imageOf, numbers) = (Matrix.Build(inputs.Length, layers, (_, _) => -1), new Matrix(inputs.Length, layers));
        for (int subject = 0; subject < layers; subject++)
        {
            setting.Cancellation.ThrowIfCancellationRequested();
            double[][] values = Array.ConvertAll(inputs, input => subjects.Values(input, subject));
            for (int i = 0; i < inputs.Length; i++)
            {
                numbers[i, subject] =
                    subjects.IsImage(inputs[i]) || double.IsFinite(values[i][0])
                        ? values[i][0]
                        : throw new TesseraInputException(
                            $"{subjects.Rows.Locate([subject])}: the trials or the offset is missing or not finite. Correct it."
                        );
            }

            curves.Read(subject, values[StackColumns.Response]);
            Screen(subject, values);
            curves.Keep(values[StackColumns.Response]);
            foreach (int i in Enumerable.Range(0, inputs.Length).Where(i => subjects.IsImage(inputs[i])))
            {
                structure.Write(values[i], structure.Space.Member(images, next), spare: i == StackColumns.Response ? double.NaN : 0);
                (imageOf[i, subject], numbers[i, subject]) = (next++, 0);
            }
        }

        if (unobserved > 0)
        {
            setting.Notes.Notice(
                sample[0].Count == 0
                    ? throw new TesseraInputException(
                        "No voxel of the mask has a finite response and covariates. Check the images and the mask."
                    )
                    : $"Taken as unobserved, since an image is not finite there or has no exposure: {Wording.Count(unobserved, "voxel")}, over all the subjects."
            );
        }

        // The kernel's columns: the first three inputs, each field's covariate, and then all the covariates.
        (double[] Images, double[] Numbers)[] covariates =
        [
            .. plain.Select(values => (Array.ConvertAll(values, _ => -1.0), values)),
            .. Enumerable.Range(3, inputs.Length - 3).Select(Input),
        ];
        (double[] Images, double[] Numbers)[] columns =
        [
            Input(0),
            Input(1),
            Input(2),
            .. design.Levels.Select(level => covariates[level]),
            .. covariates,
        ];
        return new(
            images,
            memory.Upload([.. columns.SelectMany(column => column.Images).Select(index => (int)index)]),
            memory.Upload(Matrix.FromRows([.. columns.Select(column => column.Numbers)]))
        );

        (double[], double[]) Input(int i) => (imageOf.Row(i).ToArray(), numbers.Row(i).ToArray());
    }

    /// <summary>Refuses what the family cannot produce, and blanks the voxels where any input is missing.</summary>
    [MethodImpl(Hot)]
    private void Screen(int subject, double[][] values)
    {
        int spacing = Tile.Count(subjects.Count, Math.Max(1, SampleSize / subjects.Lattice.Count));
        for (int voxel = 0; voxel < subjects.Lattice.Count; voxel++)
        {
            double y = values[0][voxel], trials = values[1][voxel], sum = 0;
            foreach (double[] input in values)
            {
                sum += input[voxel];
            }

            string? problem =
                y > 0 && double.IsNegativeInfinity(values[2][voxel]) ? "has an exposure of zero, which is impossible. Correct the exposure."
                : double.IsFinite(sum) ? model.Family.Problem(y, trials)
                : null;
            bool isObserved = problem is null
                ? double.IsFinite(sum) && trials > 0
                : throw new TesseraInputException($"{subjects.Locate(model.Response, subject, voxel)}: {Wording.Exact(y)} {problem}");
            unobserved += isObserved ? 0 : 1;
            for (int i = 0; i < values.Length; i++)
            {
                values[i][voxel] = isObserved ? values[i][voxel] : i == StackColumns.Response ? double.NaN : 0;
                largest[i] = isObserved ? Math.Max(largest[i], Math.Abs(values[i][voxel])) : largest[i];
            }

            for (int i = 0; isObserved && (voxel + subject) % spacing == 0 && i < sample.Length; i++)
            {
                sample[i].Add(i < values.Length ? values[i][voxel] : plain[i - values.Length][subject]);
            }
        }
    }

    private void RequireFullRank(double[][] covariates)
    {
        var span = new ColumnSpan([.. Enumerable.Range(0, sample[0].Count)]);
        foreach (var (j, values) in covariates.Index())
        {
            if (!span.TryAdd(values, out int[] madeOf))
            {
                throw new TesseraInputException(
                    $"The covariate {Wording.Quote(design.CoefficientNames[j])} is "
                        + (
                            madeOf.Length == 0
                                ? "zero"
                                : $"collinear with {Wording.FirstFew(madeOf.Select(k => design.CoefficientNames[k]))}"
                        )
                        + " in the mask. Remove it from the formula."
                );
            }
        }
    }
}
