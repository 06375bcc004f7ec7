"""Job kinds `submission` and `baseline`."""

from compute.context import Context
from compute.errors import InvalidInput
from compute.results.result import Result
from compute.specs.submissions import BaselineJob, SubmissionJob
from compute.submissions.global_solution import referee as global_solution
from compute.submissions.steady_state import referee as steady_state


def run(spec: SubmissionJob, context: Context) -> Result:
    files = dict(context.store.upload(spec.files) or {})
    if not files:
        raise InvalidInput("files", "The stored files are gone. Submit them again.")
    notices = files.pop("notices", None)
    for code, message in notices.rows() if notices else ():
        context.warn(code, message)
    referee = global_solution if spec.model.shocks else steady_state
    result: Result = referee.score_submission(spec, files, context)
    return result if spec.keep_tables else Result(result.summary, {}, {})


def run_baseline(spec: BaselineJob, context: Context) -> Result:
    referee = global_solution if spec.model.shocks else steady_state
    result: Result = referee.score_baseline(spec, context)
    return result
