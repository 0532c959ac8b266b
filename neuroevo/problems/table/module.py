"""A fitted table as one `torch.nn.Module`."""

from functools import partial

from torch import Tensor, nn

from neuroevo.networks.module import TensorArray
from neuroevo.problems.table.model import TableModel


class TableModule(nn.Module):
    """Maps (rows, `columns`) to (rows, classes) probabilities, or to (rows, 1) values.

    It takes raw numbers, with NaN in a gap. A label stands as its place in `labels[column]`.
    """

    def __init__(self, model: TableModel) -> None:
        super().__init__()
        self._model, self.labels = model, model.encoding.labels
        self.columns = list(self.labels)
        self.members = nn.ModuleList(each.network.module() for each in model.members)

    def forward(self, rows: Tensor) -> Tensor:
        networks = [partial(TensorArray.through, module=each) for each in self.members]
        return self._model(TensorArray(rows.double()), networks).tensor
