using CsCheck;

namespace Tessera.Tests;

public sealed class ImageFileTests : IDisposable
{
    private const string SystemPython = "/usr/bin/python3";
    private static readonly Image Oblique = new(
        new(3, 4, 2, [0, -2, 0.1, 30, 1.5, 0, 0, -20, 0, 0.2, 4, 7]),
        Sample.Normals(72, 1).Select(value => (float)value).ToArray()
    )
    {
        RepetitionTime = 0.8,
    };

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [SkippableFact]
    public void EveryReferenceFileGivesItsExpectedRow()
    {
        var expected = TableFile.Read(Places.Reference("formats/nifti/expected.csv"));
        Assert.All(
            expected.Text("file").Index(),
            file =>
            {
                string path = Places.Reference($"formats/nifti/{file.Item}"),
                    type = expected.Text("datatype")[file.Index]!;
                if (type is "complex64" or "rgb24")
                {
                    Check.Refused(() => ImageFile.Read(path), file.Item!, type == "rgb24" ? "RGB" : "complex");
                    return;
                }

                var image = ImageFile.Read(path);
                double[] values = [.. Enumerable.Range(0, image.VolumeCount).SelectMany(image.Volume)];
                Assert.Equal(
                    $"{expected.Text("shape")[file.Index]}x1x1".Split('x')[..4].Select(int.Parse),
                    [.. image.Grid.Sides, image.VolumeCount]
                );
                Check.Close(
                    new[] { "tr_seconds", "sum_scaled", "nan_count", "index_weighted_sum" }.Select(name =>
                        expected.Numbers(name)[file.Index]
                    ),
                    [
                        image.RepetitionTime ?? double.NaN,
                        values.Where(double.IsFinite).Sum(),
                        values.Count(double.IsNaN),
                        values.Select((value, i) => value * i).Where(double.IsFinite).Sum(),
                    ]
                );
                Check.Close(
                    Enumerable.Range(0, 4).Select(j => expected.Numbers($"affine_0{j}")[file.Index]),
                    image.Grid.Affine.Take(4),
                    1e-7
                );
            }
        );
    }

    [SkippableFact]
    public void NibabelReadsOurMapsWithTheInputsGeometry()
    {
        Places.SkipUnlessInstalled(
            File.Exists(SystemPython) && ChildProcess.Run(SystemPython, "-c", "import nibabel").ExitCode == 0,
            "nibabel"
        );
        string[] inputs =
        [
            .. TableFile
                .Read(Places.Reference("formats/nifti/expected.csv"))
                .Text("file")
                .Where(name => name is not ("type_complex64.nii" or "type_rgb24.nii"))
                .Select(name => Places.Reference($"formats/nifti/{name}")),
        ];
        var grids = Array.ConvertAll(inputs, input => ImageFile.Read(input).Grid);
        string[] maps = [.. grids.Select((grid, i) =>
        {
            ImageFile.Write(Image.Map(grid, [1, 5], [2, 40], isWhole: i % 2 == 0), scratch[$"{i}.nii.gz"]);
            return scratch[$"{i}.nii.gz"];
        })];

        Assert.All(Nibabel(inputs).Zip(Nibabel(maps), grids), read =>
        {
            Check.Close([.. read.First[..3], 42, .. read.First[4..]], read.Second[..read.First.Length], 1e-12);
            Check.Close(read.First[4..16], read.Third.Affine, 1e-6);
        });

        static double[][] Nibabel(string[] paths)
        {
            var run = ChildProcess.Run(SystemPython, [Places.Fixture("affine.py"), .. paths]);
            Assert.True(run.ExitCode == 0, run.Error);
            return [.. run.Output.Trim().Split('\n').Select(line => Array.ConvertAll(line.Split(' '), double.Parse))];
        }
    }

    [Theory]
    [InlineData("a.nii", 3)]
    [InlineData("a.nii.gz", 3)]
    [InlineData("wide.nii", 40_000)]
    public void WhatIsWrittenReadsBack(string name, int width)
    {
        var image =
            width == 3
                ? Oblique
                : new(new(width, 1, 1), Enumerable.Range(0, 2 * width).Select(i => (float)i).ToArray()) { RepetitionTime = 2 };
        ImageFile.Write(image, scratch[name]);

        var read = ImageFile.Read(scratch[name]);

        Assert.Equal((image.VolumeCount, image.RepetitionTime), (read.VolumeCount, read.RepetitionTime));
        Assert.Equal(image.Volume(1), read.Volume(1));
        Check.Close(image.Grid.Affine, read.Grid.Affine, 1e-7);
        Check.Refused(() => ImageFile.Write(image, scratch[name]), "exists already");
    }

    [Fact]
    public void FilesThatAreNotWholeImagesAreRefused()
    {
        ImageFile.Write(Oblique, scratch["a.nii"]);
        ImageFile.Write(Oblique, scratch["a.nii.gz"]);
        byte[] plain = File.ReadAllBytes(scratch["a.nii"]), zipped = File.ReadAllBytes(scratch["a.nii.gz"]);

        Assert.Equal(Oblique.Volume(2), ImageFile.Read(scratch.Write("padded.nii.gz", [.. zipped, .. new byte[100]])).Volume(2));
        Check.Refused(() => ImageFile.Read(scratch.Write("unsummed.nii.gz", zipped[..^8])).Volume(2), "cut short");
        Check.Refused(() => ImageFile.Read(scratch.Write("short.nii", plain[..^1])), "short.nii", "cut short");
        Check.Refused(() => ImageFile.Read(scratch.Write("short.nii.gz", zipped[..^30])).Volume(2), "cut short");
        Check.Refused(
            () => ImageFile.Read(scratch.Write("sum.nii.gz", [.. zipped[..^8], 1, 2, 3, 4, .. zipped[^4..]])).Volume(2),
            "damaged"
        );
        Check.Refused(
            () => ImageFile.Read(scratch.Write("huge.nii", [.. plain[..42], 255, 127, 255, 127, 255, 127, .. plain[48..]])),
            "32767 × 32767 × 32767"
        );
        Check.Refused(() => ImageFile.Read(scratch.Write("text.nii", "onset,duration\n")), "not a NIfTI");
        Check.Refused(
            () => ImageFile.Read(scratch.Write("pair.hdr", [.. plain[..345], (byte)'i', .. plain[346..348]])),
            "There is no file",
            "pair.img"
        );
    }

    [Theory]
    [InlineData("a.nii")]
    [InlineData("a.nii.gz")]
    public void ADamagedFileIsReadOrRefused(string name)
    {
        ImageFile.Write(Oblique, scratch[name]);
        byte[] whole = File.ReadAllBytes(scratch[name]);
        var inHeader = Gen.Select(Gen.Int[0, Math.Min(whole.Length, 352) - 1], Gen.OneOfConst<byte>(0, 1, 127, 128, 255))
            .Array[1, 6]
            .Select(edits =>
                whole.Select((old, at) => edits.Where(edit => edit.Item1 == at).Select(edit => edit.Item2).FirstOrDefault(old)).ToArray()
            );
        Gen.OneOf(Property.Damaged(whole), inHeader)
            .Seeded(
                1500,
                bytes =>
                {
                    string path = scratch.Write($"damaged-{name}", bytes);
                    double[]? last = Property.UnlessRefused(() =>
                        ImageFile.Read(path) is var image ? image.Volume(image.VolumeCount - 1) : null!
                    );
                    Assert.True(last is null || name == "a.nii" || last.SequenceEqual(Oblique.Volume(2)));
                }
            );
    }
}
