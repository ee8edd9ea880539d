"""The seizure detector cnn_mlp's network, here to tell normal from abnormal."""

from dataclasses import fields

from ictus.systems.cnn_mlp import CnnMlp, CnnMlpOptions
from ictus.tasks.abnormal.options import CnnOptions
from ictus.tasks.excerpts.windows import Windowing


def make_network(windowing: Windowing, options: CnnOptions) -> CnnMlp:
    names = {field.name for field in fields(CnnMlpOptions)}
    shared = {name: value for name, value in options.to_dict().items() if name in names}
    return CnnMlp(windowing.head, CnnMlpOptions(**shared, loss="cross_entropy"))
