using Tessera.Perf;

Dictionary<string, (string Purpose, Action Run)> benchmarks = new()
{
    ["infant"] = ("infant mortality at rank 50, beside preconditioned Stan", InfantBenchmark.Run),
    ["basis"] = ("the rank-100 Moran basis of that map, beside RSpectra", BasisBenchmark.BesideRSpectra),
    ["large-lattice"] = ("time and memory of a rank-100 fit on 250,000 nodes", BasisBenchmark.LargeLattice),
    ["new-york"] = ("BYM2 and Leroux on 1,921 tracts, beside Stan", MapBenchmarks.NewYork),
    ["cholesky"] = ("refactorising a 300 × 300 lattice, beside CHOLMOD", MapBenchmarks.Refactorisation),
    ["large-map"] = ("time and memory of BYM2 on 220,000 areas", MapBenchmarks.BlockGroupsByMcmc),
    ["large-laplace"] = ("the same by Laplace's approximation", MapBenchmarks.BlockGroupsByLaplace),
    ["polygons"] = ("a graph from 100,000 polygons", PolygonBenchmark.Run),
    ["tables"] = ("reading a million rows, and ten million", TableBenchmark.Run),
    ["fuzz"] = ("damaged copies of every kind of table, graph and formula", Fuzzing.Run),
    ["fmri"] = ("a brain of 61,000 voxels, from file to maps", FmriBenchmarks.WholeBrain),
    ["fmri-accuracy"] = ("the thesis's Table 2.1", FmriBenchmarks.Accuracy),
    ["fmri-edges"] = ("accuracy at the parcels' borders", FmriBenchmarks.Edges),
    ["fmri-noise"] = ("false finds in noise, plain and smoothed", FmriBenchmarks.Noise),
    ["fmri-real"] = ("three real studies, beside their classical z-maps", FmriBenchmarks.RealData),
    ["fmri-shams"] = ("sham conditions added to those studies, beside the false finds that are reported", ShamBenchmarks.Shams),
    ["fmri-contrast"] = ("a contrast of equal effects with unequal counts, beside the classical test", ShamBenchmarks.UnequalCounts),
    ["group"] = ("null covariates and added effects on 30 real images, beside least squares", GroupBenchmarks.Wager),
    ["solves"] = ("preconditioners on 559,297 voxels, beside SciPy and the memory's bandwidth", KrylovBenchmarks.Preconditioners),
    ["scaling"] = ("a Krylov draw's cost as the voxels grow", KrylovBenchmarks.Scaling),
    ["routes"] = ("the Krylov route beside the Cholesky route, on the thesis's simulations", ImageBenchmarks.Routes),
    ["morphometry"] = ("247 subjects and five fields", ImageBenchmarks.Morphometry),
    ["lesions"] = ("53 subjects' binary images", ImageBenchmarks.Lesions),
    ["point-process"] = ("three splines and a field", ImageBenchmarks.PointProcess),
    ["stands"] = ("22,888 binary points at rank 520", PointBenchmarks.Stands),
    ["hemlock"] = ("17,743 forest stands with rank=auto, beside mgcv", PointBenchmarks.Hemlock),
    ["picar-stan"] = ("a posterior at points, beside Stan's on the same basis", PointBenchmarks.BesideStan),
    ["picar-coverage"] = ("intervals on Lee and Haran's designs", PointBenchmarks.Coverage),
    ["picar-gp"] = ("predictions on those designs, beside a full Gaussian process's", PointBenchmarks.BesideGaussianProcess),
    ["joint"] = ("a hurdle at Iowa's size, and Liang's models at Missouri's", JointBenchmarks.Speed),
    ["joint-real"] = ("the four joint models on two real maps", JointBenchmarks.RealData),
    ["joint-stan"] = ("two joint posteriors, beside Stan's", JointBenchmarks.BesideStan),
    ["joint-study"] = ("the thesis's Tables 4.1 and 4.3", JointBenchmarks.Study),
    ["joint-calibration"] = ("simulation-based calibration of joint models", CalibrationStudy.RunJoint),
    ["classic-tables"] = ("nine small fits, beside maximum likelihood", AppliedBenchmarks.ClassicTables),
    ["applied-stan"] = ("zero-inflated, suppressed and shared-component maps, beside Stan", AppliedBenchmarks.BesideStan),
    ["copula"] = ("covariance selection on lattices, and Slovenia with its bootstrap", CopulaBenchmarks.Speed),
    ["copula-study"] = ("the thesis's Tables 3.1 and 3.2", CopulaBenchmarks.Study),
    ["loo"] = ("BYM2's LOO on two real maps, beside refits", TrustBenchmarks.LeaveOneOut),
    ["stopping"] = ("the time that large fits take to heed SIGTERM", TrustBenchmarks.Stopping),
    ["calibration"] = ("simulation-based calibration of every family", CalibrationStudy.Run),
    ["term-calibration"] = ("the same for every term, and for fMRI", CalibrationStudy.RunTerms),
    ["compound-calibration"] = ("the same for zeros, censoring, weights, dispersions and shared terms", CalibrationStudy.RunCompounds),
    ["krylov-calibration"] = ("the same on the Krylov route", CalibrationStudy.RunKrylov),
    ["crossing"] = ("every term, family and layout of predictors, compared across the routes", CalibrationStudy.RunCrossing),
    ["workstation"] = ("every device's kernels checked, and its hot loops and whole jobs timed", Workstation.Run),
    ["gpu-model"] = ("an estimate of large jobs' speed on two GPUs, from their traces", CostModel.Large),
    ["gpu-thresholds"] = ("the same for smaller jobs and for maps, which sets the rule of the device auto", CostModel.Small),
    ["ptx"] = ("every kernel's PTX, with its registers and spills if ptxas is on the PATH", PtxListing.Run),
    ["loops"] = ("only the hot loops, on one thread of the CPU", Workstation.LoopsOnCpu),
    ["kernels"] = ("the hottest kernels, under BenchmarkDotNet", KernelBenchmarks.Run),
};

if (args.Length == 0 || !args.All(benchmarks.ContainsKey))
{
    Console.WriteLine("Name one or more benchmarks:");
    benchmarks.ToList().ForEach(benchmark => Console.WriteLine($"  {benchmark.Key,-22}{benchmark.Value.Purpose}"));
    return 2;
}

foreach (string name in args)
{
    Console.WriteLine($"== {name}: {benchmarks[name].Purpose}");
    try
    {
        benchmarks[name].Run();
        Baseline.Report();
    }
    catch (SkippedException skipped)
    {
        Console.WriteLine($"skipped: {skipped.Message}");
    }
}

return Target.Missed ? 1 : 0;
