using System.Collections;

namespace Tessera.Models;

/// <summary>Checks and copies what a host app hands over, so that a mistake shows where it is made.</summary>
internal static class Arguments
{
    public static T NotNull<T>(T value, [CallerArgumentExpression(nameof(value))] string? name = null) where T : class =>
        value ?? throw new ArgumentNullException(name);

    /// <summary>A copy that later changes to the original cannot reach. No item may be null.</summary>
    public static IReadOnlyList<T> Copy<T>(IEnumerable<T> items, [CallerArgumentExpression(nameof(items))] string? name = null)
    {
        T[] copy = [.. NotNull(items, name)];
        if (Array.Exists(copy, item => item is null))
        {
            throw new ArgumentNullException(name, "An item of the list is null.");
        }

        return new FixedList<T>(copy);
    }

    public static T Defined<T>(T value, [CallerArgumentExpression(nameof(value))] string? name = null) where T : struct, Enum =>
        Enum.IsDefined(value) ? value : throw new ArgumentOutOfRangeException(name, value, $"That is not a {typeof(T).Name}.");

    /// <summary>It equals another with the same items, so that two records made from one list are equal.</summary>
    private sealed class FixedList<T>(T[] items) : IReadOnlyList<T>
    {
        public int Count => items.Length;

        public T this[int index] => items[index];

        public IEnumerator<T> GetEnumerator() => ((IEnumerable<T>)items).GetEnumerator();

        IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

        public override bool Equals(object? obj) => obj is FixedList<T> other && items.SequenceEqual(other);

        public override int GetHashCode() => items.Aggregate(0, HashCode.Combine);
    }
}
