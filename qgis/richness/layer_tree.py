"""Where the layers of a run go in the Layers panel."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProcessingContext

# A property of the nodes that were placed here.
RANK = "richness/rank"


class Run:
    """Its layers go into one group, in their order, whichever QGIS loads first."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.first = ""
        """The id of the layer that came first, by which the group is found again."""

    def place(self, layer: QgsMapLayer, rank: int, context: QgsProcessingContext) -> None:
        root = context.project().layerTreeRoot() if context.project() else None
        node = None if root is None else root.findLayer(layer.id())
        if root is None or node is None:
            return
        parent, sibling = node.parent(), root.findLayer(self.first)
        if sibling is None:
            # The selected layer is often the last run's, and QGIS puts new layers beside it.
            beside = parent if parent.customProperty(RANK) is not None else node
            group = beside.parent().insertGroup(beside.parent().children().index(beside), self.name)
            group.setCustomProperty(RANK, 0)
            self.first = layer.id()
        else:
            group = sibling.parent()
        moved = node.clone()
        moved.setCustomProperty(RANK, rank)
        before = [place for place, own in enumerate(group.children()) if int(own.customProperty(RANK, rank)) < rank]
        group.insertChildNode(max(before, default=-1) + 1, moved)
        parent.removeChildNode(node)


def show(layer: QgsMapLayer, context: QgsProcessingContext, is_shown: bool = True) -> None:
    """With its legend, or else unticked."""
    layer.triggerRepaint()
    node = context.project() and context.project().layerTreeRoot().findLayer(layer.id())
    if node is not None:
        group = node.parent()
        if group.customProperty(RANK) is not None and node.customProperty(RANK) is None:
            # QGIS has put it beside the selected layer, in the group of an earlier run.
            inside, node = node, node.clone()
            group.parent().insertChildNode(group.parent().children().index(group), node)
            group.removeChildNode(inside)
        # In QGIS 3.22 the panel may show it closed while the node counts as open.
        node.setExpanded(False)
        node.setExpanded(is_shown)
        if not is_shown:
            node.setItemVisibilityChecked(False)
