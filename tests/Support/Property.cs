using CsCheck;

namespace Tessera.Tests;

internal static class Property
{
    /// <summary>Checks a property on the same generated cases in every run.</summary>
    public static void Seeded<T>(this Gen<T> generator, int cases, Action<T> check)
    {
        var random = new PCG(stream: 1, seed: 1);
        for (int i = 0; i < cases; i++)
        {
            var value = generator.Generate(random, null, out _);
            if (Record.Exception(() => check(value)) is { } failure)
            {
                Assert.Fail($"Case {i}, {CsCheck.Check.Print(value)}: {failure}");
            }
        }
    }

    /// <summary>The result, or null if the input is refused as bad. Any other exception fails the test.</summary>
    public static T? UnlessRefused<T>(Func<T> read) where T : class
    {
        try
        {
            return read();
        }
        catch (TesseraInputException)
        {
            return null;
        }
    }

    /// <summary>A file with a few bytes changed, added or removed, and sometimes its end cut off.</summary>
    public static Gen<byte[]> Damaged(byte[] file) =>
        Gen.Select(Gen.Int[0, file.Length - 1], Gen.Int[0, 6], Gen.OneOf(Gen.Byte, Gen.OneOfConst([.. "0019 \n,;\"-."u8])))
            .Array[1, 3]
            .Select(edits =>
                edits.Aggregate(
                    file,
                    byte[] (bytes, edit) =>
                        Math.Min(edit.Item1, bytes.Length - 1) is var at && edit.Item2 == 0
                            ? bytes[..(at + 1)]
                            :
                            [
                                .. bytes[..at],
                                .. edit.Item2 == 1 && at > 0 ? [] : new[] { edit.Item3 },
                                .. bytes[(edit.Item2 == 2 ? at : at + 1)..],
                            ]
                )
            );
}
