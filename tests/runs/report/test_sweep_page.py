import html
import re

from neuroevo.runs.report.sweep import write_sweep_report
from neuroevo.runs.sweep import Job, compare


def words(path):
    page = re.sub(r"<(style|script|pre)>.*?</\1>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_a_sweep_ranks_each_data_set_alone_and_links_its_runs(tmp_path, awkward):
    def job(name, data, search, error):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "report.html").touch()
        (folder / "history.csv").write_text("generation,best\n1,inf\n2,3\n")
        figures = {"status": "completed", "validation": {"rmse": error}, "search_seconds": 1}
        metrics = figures if error else {"status": "failed", "error": awkward}
        return Job(folder, {"data": data, "search": search}, metrics)

    jobs = [job("0 #?", "nile", "ga", 200), job("1", "nile", "de", 100)]
    jobs += [job("2", "co2", "ga", 1), job("3", "co2", "de", None)]
    comparison, path = compare(jobs, ["data"]), tmp_path / "report.html"
    write_sweep_report(comparison.settings, comparison.jobs, path)
    assert "100.0, came from data=nile search=de" in words(path)
    assert "1.000, came from data=co2 search=ga" in words(path)
    assert awkward in words(path)
    assert 'href="./0%20%23%3F/report.html"' in path.read_text("utf-8")
