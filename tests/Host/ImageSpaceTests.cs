namespace Tessera.Tests;

/// <summary>Images whose axes, sides or volumes are not laid out as one would first suppose.</summary>
public sealed class ImageSpaceTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(12, 10, 3, new[] { 2.0, 0, 0, -12, 0, 2, 0, -8, 0, 0, 3, 0 })]
    [InlineData(3, 12, 10, new[] { 0, -2.0, 0, 10, 0, 0, -2, 10, 3, 0, 0, 0 })]
    public void GridsThatDifferOnlyInTheirAxesAreOne(int width, int height, int depth, double[] affine)
    {
        var turned = new ImageGrid(width, height, depth, affine);

        Assert.Equal(Places(Scan.Grid).Volume(), Places(turned).On(Places(Scan.Grid)).Volume());

        static Image Places(ImageGrid grid) => new(grid, Enumerable.Range(0, grid.VoxelCount)
            .Select(voxel => (float)(grid.Position(voxel, 0) + 100 * grid.Position(voxel, 1) + 10_000 * grid.Position(voxel, 2)))
                .ToArray());
    }

    [Fact]
    public void SurfacesAreRefusedByName()
    {
        string gifti = scratch.Write("bold.func.gii", "<?xml version=\"1.0\"?>\n<GIFTI Version=\"1.0\"></GIFTI>");

        Check.Refused(() => ImageFile.Read(gifti), "GIFTI", "NIfTI");
        Check.Refused(() => ImageFile.Read(Patched(68, BitConverter.GetBytes((short)3002))), "CIFTI", "NIfTI");
    }

    /// <summary>The sform runs from right to left. The qform does so only if its first spacing is −1.</summary>
    [Theory]
    [InlineData(1, 1)]
    [InlineData(-1, 0)]
    public void TransformsThatAreMirrorImagesAreWarnedOf(float sign, int warnings)
    {
        byte[] bytes = File.ReadAllBytes(Patched(252, [1, 0]));
        BitConverter.GetBytes(sign).CopyTo(bytes, 76);

        Assert.Equal(warnings, ImageFile.Read(scratch.Write("both.nii", bytes)).Warnings.Count);
    }

    [Fact]
    public void RowsThatNameOneFileTakeItsVolumesInOrder()
    {
        var stack = new Image(Scan.Grid, 6, () => Scan.Run().Bold.Volumes().Take(6));
        ImageFile.Write(stack, scratch["all.nii.gz"]);
        var model = Formula.Parse("y ~ x + field()", Family.Gaussian) with { DropMissing = true };
        var options = Scan.Quick with { Chains = 1, Draws = 10, Warmup = 0 };
        ImageFit Fit(string rows) =>
            ImageRegression.Fit(model, TableFile.Read(scratch.Write("t.csv", $"y;x\n{rows}")), Scan.Map(_ => 1), options: options);

        var inOrder = Fit("all.nii.gz;1\nall.nii.gz;NA\nall.nii.gz;4\nall.nii.gz;2\nall.nii.gz;7\nall.nii.gz;3\n");
        var numbered = Fit("all.nii.gz,1;1\nall.nii.gz,3;4\nall.nii.gz,4;2\nall.nii.gz,5;7\nall.nii.gz,6;3\n");

        Assert.Equal(numbered.Maps[0].Mean.Volume(), inOrder.Maps[0].Mean.Volume());
        Assert.DoesNotContain(inOrder.Warnings, warning => warning.Contains("same image", StringComparison.Ordinal));
        Check.Refused(() => Fit("all.nii.gz;1\nall.nii.gz;2\nall.nii.gz;4\n"), "6 volumes", "3 rows");
        Check.Refused(() => Fit("all.nii.gz,1;1\nall.nii.gz,2;2\nall.nii.gz,7;4\n"), "number 7");
    }

    /// <summary>The picture is finer than the map and stored the other way round. It is bright on the subject's left alone.</summary>
    [Fact]
    public void AnAnatomicalImageIsPlacedByItsOwnGrid()
    {
        var fine = new ImageGrid(40, 40, 20, [1, 0, 0, -20, 0, 1, 0, -20, 0, 0, 1, -5]);
        var picture = new Image(fine, Enumerable.Range(0, fine.VoxelCount).Select(voxel => fine.Position(voxel, 0) < 0 ? 9f : 0).ToArray());

        var anatomy = Anatomy.Around(Scan.Map(_ => 1), picture);

        Assert.All(Enumerable.Range(0, anatomy.Grid.Width),
            cube => Assert.Equal(anatomy.Grid.Position(cube, 0) < -0.5 ? 255 : 0, anatomy.Greys[cube]));
        Check.Refused(() => Anatomy.Around(new(new(2, 2, 2, [1, 0, 0, 99, 0, 1, 0, 0, 0, 0, 1, 0]), new float[8]), picture), "same space");
    }

    private string Patched(int place, byte[] patch)
    {
        ImageFile.Write(Scan.Map(_ => 1), scratch["plain.nii"]);
        byte[] bytes = File.ReadAllBytes(scratch["plain.nii"]);
        patch.CopyTo(bytes, place);
        return scratch.Write("patched.nii", bytes);
    }
}
