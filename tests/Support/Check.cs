namespace Tessera.Tests;

internal static class Check
{
    /// <summary>Equal to within a tolerance that is absolute below 1 and relative above. NaN equals only NaN.</summary>
    public static void Close(double expected, double actual, double tolerance = 1e-11, string what = "value") => Assert.True(
        expected.Equals(actual) || Math.Abs(expected - actual) / Math.Max(1, Math.Abs(expected)) <= tolerance,
        $"{what}: expected {expected:R}, got {actual:R}");

    public static void Close(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance = 1e-11)
    {
        Assert.Equal(expected.Count(), actual.Count());
        foreach (var (index, (wanted, got)) in expected.Zip(actual).Index())
        {
            Close(wanted, got, tolerance, $"element {index}");
        }
    }

    /// <summary>Checks each element of a matrix on a device against a formula.</summary>
    public static void Elements(Device device, DeviceMatrix actual, Func<int, int, double> expected, double tolerance = 1e-11) =>
        Close(Matrix.Build(actual.Rows, actual.Columns, expected).Values, device.Read(actual).Values, tolerance);

    public static void WithinErrors(double expected, double actual, double standardError, string what, double errors = 4) => Assert.True(
        Math.Abs(actual - expected) <= errors * standardError,
        $"{what}: expected {expected:G6}, got {actual:G6}, which is {(actual - expected) / standardError:F1} standard errors away");

    /// <summary>The action is refused as bad input, with a message that holds each of the phrases.</summary>
    public static void Refused(Action action, params string[] phrases)
    {
        string message = Assert.Throws<TesseraInputException>(action).Message;
        Assert.All(phrases, phrase => Assert.Contains(phrase, message, StringComparison.Ordinal));
        Assert.DoesNotContain('\n', message);
    }
}
