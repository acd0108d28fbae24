using NetTopologySuite.Geometries;
using Tessera.Models.Context;

namespace Tessera.Models.Locations;

/// <summary>From a term's two columns to a plane centred on the data: for degrees, Lambert's azimuthal equal-area, in kilometres.</summary>
/// <param name="Across">The column of x, or of longitude.</param>
/// <param name="Up">The other.</param>
/// <param name="IsDegrees">Whether they are longitude and latitude.</param>
/// <param name="Centre">The plane's origin, in the columns' units.</param>
internal sealed record MapProjection(string Across, string Up, bool IsDegrees, Coordinate Centre)
{
    private const double EarthRadius = 6371.007, Radians = Math.PI / 180;

    /// <summary>The length of a unit across, over that of a unit up.</summary>
    public double Aspect => IsDegrees ? Math.Max(0.05, Math.Cos(Centre.Y * Radians)) : 1;

    public static MapProjection For(TermContext context, PointTerm term)
    {
        if (term.Columns[0] == term.Columns[1])
        {
            throw new TesseraInputException($"{term} names one column twice. Give the columns of both coordinates.");
        }

        bool isSwapped = IsLatitude(term.Columns[0]) && IsLongitude(term.Columns[1]);
        var (across, up) = (term.Columns[isSwapped ? 1 : 0], term.Columns[isSwapped ? 0 : 1]);
        double[] x = Variable.Column(across).EvaluateFinite(context.Rows),
            y = Variable.Column(up).EvaluateFinite(context.Rows);
        double[] saved = context
            .Remember(
                "projection",
                () =>
                {
                    bool isMarked = context.Rows.Find(across).IsDegrees && context.Rows.Find(up).IsDegrees;
                    bool isDegrees = term.LonLat ?? (isMarked || (IsLongitude(across) && IsLatitude(up)) || CrossAntimeridian(x, y));
                    double middle = isDegrees
                        ? Math.Atan2(x.Sum(degrees => Math.Sin(degrees * Radians)), x.Sum(degrees => Math.Cos(degrees * Radians))) / Radians
                        : Median(x);
                    return [Matrix.FromRows([isDegrees ? 1 : 0, middle + (isDegrees && middle < 0 && x.Min() >= 0 ? 360 : 0), Median(y)])];
                }
            )[0]
            .Values;
        var projection = new MapProjection(across, up, saved[0] == 1, new(saved[1], saved[2]));
        WarnIfCopies(x, y, projection, context.Setting.Notes);
        if (projection.IsDegrees)
        {
            context.Setting.Notes.Notice($"{across} and {up} are taken as degrees of longitude and latitude, and projected to kilometres.");
            if (term.LonLat is null && !IsLongitude(across) && CrossAntimeridian(x, y))
            {
                context.Setting.Notes.Notice(
                    "The points lie on both sides of the 180th meridian. If they are not degrees, add lonlat=false.");
            }
        }
        else if (term.LonLat is null && CrossAntimeridian(y, x))
        {
            context.Setting.Notes.Warn(
                $"{up} looks like longitudes on both sides of the 180th meridian. If so, give it first, and add lonlat=true.");
        }
        else if (term.LonLat is null && IsLongitude(across) != IsLatitude(up))
        {
            context.Setting.Notes.Warn($"Only one of {across} and {up} is named as degrees. Check that they are in the same units.");
        }
        else if (
            term.LonLat is null
            && Math.Abs(saved[2]) > 20
            && x.Zip(y).All(point => AreDegrees(point.First, point.Second))
            && y.Max() - y.Min() < 60
        )
        {
            context.Setting.Notes.Warn(
                $"{across} and {up} could be degrees, and distances in degrees are distorted. "
                    + $"Say which with lonlat=true or lonlat=false in {term.Kind}()."
            );
        }

        return projection;

        static double Median(double[] values) => values.Order().ElementAt(values.Length / 2);
    }

    /// <summary>Each row's position in the columns' units. Longitudes are taken within half a turn of the centre.</summary>
    public Coordinate[] Read(Table rows)
    {
        double[] x = Variable.Column(Across).EvaluateFinite(rows), y = Variable.Column(Up).EvaluateFinite(rows);
        rows.Refuse(
            row => IsDegrees ? !AreDegrees(x[row], y[row]) : Math.Abs(x[row]) + Math.Abs(y[row]) > 1e12,
            row =>
                $"{Across} = {Wording.Exact(x[row])}, {Up} = {Wording.Exact(y[row])} is not a "
                + (
                    IsDegrees
                        ? "longitude and latitude. Correct it; or, if the columns are not degrees, add lonlat=false."
                        : "position. Correct it."
                )
        );
        return
        [
            .. x.Select((across, row) => new Coordinate(across - (IsDegrees ? 360 * Math.Round((across - Centre.X) / 360) : 0), y[row])),
        ];
    }

    public Coordinate Project(Coordinate point)
    {
        if (!IsDegrees)
        {
            return new(point.X - Centre.X, point.Y - Centre.Y);
        }

        // Snyder (1987), equations 22-4, 22-5 and 24-2.
        var (east, north, origin) = (
            Math.SinCos((point.X - Centre.X) * Radians),
            Math.SinCos(point.Y * Radians),
            Math.SinCos(Centre.Y * Radians)
        );
        double scale = EarthRadius * Math.Sqrt(2 / Math.Max(1e-9, 1 + origin.Sin * north.Sin + origin.Cos * north.Cos * east.Cos));
        return new(scale * north.Cos * east.Sin, scale * (origin.Cos * north.Sin - origin.Sin * north.Cos * east.Cos));
    }

    /// <summary>Whether points are far apart on a plane, but would be one cluster about longitude 180 on the globe.</summary>
    private static bool CrossAntimeridian(double[] x, double[] y)
    {
        const double NearestToGreenwich = 90, WidestGap = 30;
        if (!x.All(at => Math.Abs(at) is > NearestToGreenwich and <= 180) || !y.All(at => Math.Abs(at) <= 90))
        {
            return false;
        }

        return x.Min() + 360 - x.Max() < WidestGap;
    }

    private static void WarnIfCopies(double[] x, double[] y, MapProjection projection, Notes notes)
    {
        double tolerance = 1e-3 * (x.Max() - x.Min());
        if (x.Zip(y).All(point => Math.Abs(point.First - point.Second) <= tolerance))
        {
            notes.Warn(
                $"{projection.Across} and {projection.Up} hold the same values, so all the points lie on one line. "
                + "Check whether one column is a copy of the other.");
        }
    }

    private static bool AreDegrees(double x, double y) => x is >= -180 and <= 360 && Math.Abs(y) <= 90;

    private static bool IsLongitude(string name) =>
        HasWord(name, "LON", "LONG", "LNG") || name.Contains("longitude", StringComparison.OrdinalIgnoreCase);

    private static bool IsLatitude(string name) => HasWord(name, "LAT") || name.Contains("latitude", StringComparison.OrdinalIgnoreCase);

    private static bool HasWord(string name, params string[] words) =>
        name.ToUpperInvariant().Split(['_', '.', ' ']).Intersect(words).Any();
}
