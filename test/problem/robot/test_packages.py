import pytest

from kkt_constraint_learning import InputError
from kkt_constraint_learning.problem.robot.packages import find_mesh


@pytest.fixture
def tree(tmp_path, monkeypatch):
    """Makes files; `folder=name` makes a package. Returns the URDF, which names `addresses`."""
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"):
        monkeypatch.delenv(variable, raising=False)
    root = tmp_path / "far/from/other/tests"

    def tree(entries, *addresses):
        urdf = root / "ws/src/Clone/urdf/arm.urdf"
        texts = {urdf: "".join(f'<mesh filename="{address}"/>' for address in addresses)}
        for entry in entries.split():
            path, _, name = entry.partition("=")
            texts[root / path / "package.xml" if name else root / path] = f"<package><name>{name}</name></package>"
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return urdf

    tree.root = root
    return tree


@pytest.mark.parametrize(
    ("address", "file", "others"),
    [
        ("package://acme/meshes/a.stl", "ws/src/Clone/meshes/a.stl", "ws/src/Clone=acme ws/src/acme/meshes/a.stl"),
        ("package://tool/a.stl", "ws/src/Vendor/ros/Tool/a.stl", "ws/src/Vendor/ros/Tool=tool"),
        ("package://tool/a.stl", "ws/src/tool/tool/a.stl", "ws/src/tool/tool=tool ws/src/tool/a.stl"),
        ("package://tool/a.stl", "ws/install/tool/share/tool/a.stl", ""),
        ("file://$(find acme)/meshes/a.stl", "ws/src/Clone/meshes/a.stl", "ws/src/Clone=acme"),
        ("package://acme/meshes/Base%5FLink.STL", "ws/src/Clone/meshes/base_link.stl", ""),
        ("../meshes/a.stl", "ws/src/Clone/meshes/a.stl", ""),
        (r"C:\Users\me\export\meshes\a.stl", "ws/src/Clone/meshes/a.stl", ""),
        ("file:///home/me/ws/install/tool/share/tool/meshes/a.stl", "ws/src/T/meshes/a.stl", "ws/src/T=tool"),
        ("package://collision/a.stl", "ws/src/Clone/meshes/arm/collision/a.stl", ""),
    ],
)
def test_a_mesh_is_found_without_a_sourced_workspace(tree, address, file, others):
    assert find_mesh(address, tree(f"{file} {others}", address)).resolve() == (tree.root / file).resolve()


@pytest.mark.parametrize("variable", ["AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"])
def test_the_remedy_for_a_missing_package_works(tree, monkeypatch, variable):
    urdf = tree("opt/a/b/share/tool=tool opt/a/b/share/tool/a.stl")
    with pytest.raises(InputError, match=r"package://tool/a\.stl is missing.*ROS_PACKAGE_PATH"):
        find_mesh("package://tool/a.stl", urdf)
    monkeypatch.setenv(variable, str(tree.root / "opt/a/b"))
    assert find_mesh("package://tool/a.stl", urdf) == tree.root / "opt/a/b/share/tool/a.stl"


@pytest.mark.parametrize(
    ("addresses", "files"),
    [
        (["package://tool/meshes/base.stl", "package://arm/meshes/base.stl"], "ws/src/Clone/meshes/base.stl"),
        (["package://tool/meshes/a.stl", "package://arm/meshes/b.stl"], "ws/src/Clone=arm ws/src/Clone/meshes/a.stl"),
        (["/gone/meshes/ur10/base.stl"], "ws/src/Clone/meshes/ur5/base.stl ws/src/Clone/urdf/base.stl"),
        (["package://c/a.stl"], "ws/src/Clone/meshes/small/c/a.stl ws/src/Clone/meshes/large/c/a.stl"),
    ],
)
def test_another_part_of_the_same_name_is_never_used(tree, addresses, files):
    with pytest.raises(InputError, match="is missing"):
        find_mesh(addresses[0], tree(files, *addresses))


def test_a_guess_is_announced(tree, caplog):
    find_mesh("package://renamed/meshes/a.stl", tree("ws/src/Clone/meshes/a.stl"))
    assert "renamed is not where the file says" in caplog.text
