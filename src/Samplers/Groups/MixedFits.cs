using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Groups;

/// <summary>A <see cref="MixedModel"/>, in terms of covariates that have been whitened by its typical covariance.</summary>
internal sealed class MixedFits : VoxelFits
{
    private readonly MixedModel model;
    private readonly Matrix whitening;
    private readonly DenseCholesky gram;

    /// <summary>Takes weights on the design's coefficients to weights on the model's.</summary>
    private readonly Matrix toModel;

    /// <summary>A unit row for each subject: the direction in which its own effect moves the whitened rows.</summary>
    private readonly Matrix ofSubjects;

    /// <param name="model">The model.</param>
    /// <param name="design">Any covariates with the model's span, times <see cref="WhiteningOf"/>.</param>
    /// <param name="gram">Their products.</param>
    public MixedFits(MixedModel model, Matrix design, Matrix gram)
    {
        this.model = model;
        this.gram = DenseCholesky.Factor(gram);
        Design = design;
        whitening = WhiteningOf(model);
        int size = design.Columns, subjects = model.Subjects.Max() + 1;
        var fromModel = design.ToMathNet().QR().Solve(whitening.ToMathNet() * model.Basis.ToMathNet());
        toModel = new(size, size, fromModel.ToColumnMajorArray());
        ofSubjects = Matrix.FromRows([.. Enumerable.Range(0, subjects).Select(DirectionOf)]);
        Estimates = new(size + 1, model.Estimates.Columns);
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < size; j++)
            {
                Vectors.AddScaled(Estimates.Row(i), fromModel[i, j], model.Estimates.Row(j));
            }

            // The squares are those that would give least squares the same variances, on average over the coefficients.
            double[] unit = [.. Enumerable.Range(0, size).Select(j => i == j ? 1.0 : 0)];
            Vectors.AddScaled(Estimates.Row(size), (double)(design.Rows - size) / size, Covariance(unit, gram.Row(i).ToArray()));
        }

        int between = CountBetweenSubjects(model.Basis, model.Subjects), within = size - between;
        Freedom = within == 0 ? subjects - between : Math.Min(subjects - between, design.Rows - subjects - within);
    }

    public override Matrix Design { get; }

    public override Matrix Estimates { get; }

    /// <summary>That between subjects; or that within them, if it is less and a covariate varies there.</summary>
    public override int Freedom { get; }

    public override int[] Subjects => model.Subjects;

    public override double[] SdBetweenSubjects => model.SdBetweenSubjects;

    /// <summary>It mixes only the rows of one subject.</summary>
    public static Matrix WhiteningOf(MixedModel model) => DenseCholesky.Factor(model.TypicalCovariance).InverseFactor();

    /// <summary>How many dimensions of the covariates' span do not vary within any subject.</summary>
    public static int CountBetweenSubjects(Matrix covariates, int[] subjects)
    {
        var span = new Orthonormal();
        for (int subject = 0; subject <= subjects.Max(); subject++)
        {
            span.TryAdd(Array.ConvertAll(subjects, own => own == subject ? 1.0 : 0), out _);
        }

        return Enumerable.Range(0, covariates.Columns).Count(j => !span.TryAdd(covariates.Column(j), out _));
    }

    public override double[] Covariance(double[] one, double[] other) => model.Covariance(toModel.Apply(one), toModel.Apply(other));

    /// <summary>
    /// Residuals between subjects and those within them can differ in smoothness. Each sum takes the two in the shares in which they
    /// make up its own error.
    /// </summary>
    public override IEnumerable<double[][]> ErrorPatterns(IReadOnlyList<double[]> sums)
    {
        double[] shares = [.. sums.Select(ShareBetweenSubjects)];
        double[] betweenSquares = new double[Estimates.Columns], withinSquares = new double[Estimates.Columns];
        foreach (var (between, within) in SplitResiduals())
        {
            for (int voxel = 0; voxel < between.Length; voxel++)
            {
                betweenSquares[voxel] += between[voxel] * between[voxel];
                withinSquares[voxel] += within[voxel] * within[voxel];
            }
        }

        foreach (var (between, within) in SplitResiduals())
        {
            yield return Array.ConvertAll(shares, share =>
            {
                double[] pattern = Scaled(between, betweenSquares, share);
                Vectors.AddScaled(pattern, 1, Scaled(within, withinSquares, 1 - share));
                return pattern;
            });
        }

        static double[] Scaled(double[] values, double[] squares, double share) =>
            [.. values.Zip(squares, (value, sum) => sum > 0 ? value * Math.Sqrt(share / sum) : 0)];
    }

    public override IEnumerable<double[]> Responses() => Enumerable.Range(0, Design.Rows).Select(Whitened);

    private double[] DirectionOf(int subject)
    {
        double[] direction = whitening.Apply(Array.ConvertAll(Subjects, own => own == subject ? 1.0 : 0));
        Vectors.Scale(direction, 1 / Vectors.Norm(direction));
        return direction;
    }

    private double ShareBetweenSubjects(double[] sum)
    {
        double[] ofRows = Design.Apply(gram.Solve(sum));
        return model.HasRepeats ? Math.Min(1, Math.Pow(Vectors.Norm(ofSubjects.Apply(ofRows)) / Vectors.Norm(ofRows), 2)) : 1;
    }

    private double[] Whitened(int row)
    {
        var image = new double[Estimates.Columns];
        for (int other = 0; other <= row; other++)
        {
            if (whitening[row, other] != 0)
            {
                Vectors.AddScaled(image, whitening[row, other], model.Responses.Row(other));
            }
        }

        return image;
    }

    private double[] Residual(int row)
    {
        double[] image = Whitened(row);
        for (int j = 0; j < Design.Columns; j++)
        {
            Vectors.AddScaled(image, -Design[row, j], Estimates.Row(j));
        }

        return image;
    }

    private IEnumerable<(double[] Between, double[] Within)> SplitResiduals()
    {
        foreach (var rows in Enumerable.Range(0, Design.Rows).GroupBy(row => Subjects[row]))
        {
            var residuals = rows.Select(row => (Weight: ofSubjects[rows.Key, row], Image: Residual(row))).ToList();
            var ofSubject = new double[Estimates.Columns];
            residuals.ForEach(residual => Vectors.AddScaled(ofSubject, residual.Weight, residual.Image));
            foreach (var (weight, image) in residuals)
            {
                double[] between = [.. ofSubject];
                Vectors.Scale(between, weight);
                Vectors.AddScaled(image, -1, between);
                yield return (between, image);
            }
        }
    }
}
