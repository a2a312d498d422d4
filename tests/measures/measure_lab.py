"""A lab in which `photorig measure` is run."""
import csv
import io

from lab import Lab

SHAPE = ("peak", "time_to_peak", "latency", "half_width", "area", "integration_time")
WAVES = ("a_wave", "a_time", "b_wave", "b_time", "op_rms")


class MeasureLab(Lab):
    def rows(self, *arguments):
        ended = self.photorig("measure", *arguments)
        self.said = ended.stderr
        return list(csv.DictReader(io.StringIO(ended.stdout)))

    def values(self, *arguments, column="value", **where):
        """By measure, with None for an empty cell."""
        return {row["measure"]: float(row[column]) if row[column] else None for row in self.rows(*arguments)
                if all(row[key] == str(value) for key, value in where.items())}

    def assert_empty(self, values, names):
        self.assertEqual({name: values[name] for name in names}, dict.fromkeys(names))

    def assert_refused(self, pattern, *arguments):
        self.assertRegex(self.photorig(*arguments, status=2).stderr, pattern)
