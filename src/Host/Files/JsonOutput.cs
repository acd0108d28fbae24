using System.Text.Json;

namespace Tessera.Host.Files;

internal static class JsonOutput
{
    /// <summary>JSON has no NaN or infinity; they become null.</summary>
    public static void WriteFinite(this Utf8JsonWriter json, string name, double value)
    {
        if (double.IsFinite(value))
        {
            json.WriteNumber(name, value);
        }
        else
        {
            json.WriteNull(name);
        }
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, params (string Name, double Value)[] members)
    {
        json.WriteStartObject(name);
        Array.ForEach(members, member => json.WriteFinite(member.Name, member.Value));
        json.WriteEndObject();
    }

    public static void WriteStrings(this Utf8JsonWriter json, string name, IEnumerable<string> values)
    {
        json.WriteStartArray(name);
        foreach (string value in values)
        {
            json.WriteStringValue(value);
        }

        json.WriteEndArray();
    }
}
