//! Vector maps, by way of temporary GeoPackages.

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

use super::running::{Running, report, run};
use super::session::pairs;
use super::{MapName, Session};
use crate::error::{Result, error};
use crate::io::staging::{self, Scratch};
use crate::io::values::{Column, Value, ValueKind};

/// Exports layer `layer` of a map to a file in the returned folder. Windows are joined by category.
pub fn export(
    session: &Session,
    map: &MapName,
    layer: Option<&str>,
    windows: bool,
) -> Result<(Scratch, String)> {
    let has_ranges = || -> Result<bool> {
        let counts = pairs(
            &report("v.info", ["-t", "-t format=shell"], &[&format!("map={}", map.full)], "areas points")?,
            '=',
        );
        let has = |kind: &str| counts.get(kind).is_some_and(|count| count != "0");
        Ok(has("areas") && !has("points"))
    };
    // A map without topology has no areas.
    let whole = windows || has_ranges().unwrap_or(false);
    let scratch = session.exchange()?;
    let path = scratch.path().join("map.gpkg").display().to_string();
    let rest = [format!("output={path}"), format!("layer={}", layer.unwrap_or("1"))];
    let export = |name: &str, variables: &[(&str, Option<&str>)]| {
        let arguments = [
            &*format!("input={name}"),
            &*rest[0],
            &rest[1],
            "format=GPKG",
            "lco=SPATIAL_INDEX=NO",
            if whole { "-m" } else { "type=point" },
        ];
        Running::start("v.out.ogr", &arguments, variables)?.finish()
    };
    // Up to GRASS 8.2, v.out.ogr fails in a project whose CRS has a datum shift of its own.
    if let Err(failure) = export(&map.full, &[]) {
        let settings = copy_without_crs(map, scratch.path()).map_err(|_| failure.clone())?;
        export("map", &[("GISRC", Some(&settings)), ("WIND_OVERRIDE", None), ("GRASS_REGION", None)])
            .map_err(|_| failure)?;
    }
    Ok((scratch, path))
}

/// Makes a project without a CRS in `folder`, with a copy of `map` that has the original's tables. Returns its GISRC.
fn copy_without_crs(map: &MapName, folder: &Path) -> io::Result<String> {
    let (mapset, settings) = (folder.join("plain/PERMANENT"), folder.join("gisrc"));
    let copy = mapset.join("vector/map");
    fs::create_dir_all(&copy)?;
    for file in fs::read_dir(&map.path)? {
        let name = file?.file_name();
        fs::copy(map.path.join(&name), copy.join(&name))?;
    }
    let mut links = fs::read(copy.join("dbln")).unwrap_or_default();
    let name = |up: usize| map.path.ancestors().nth(up).and_then(Path::file_name).unwrap_or_default();
    let database = map.path.ancestors().nth(4).unwrap_or(folder).as_os_str();
    for (variable, value) in
        [("$GISDBASE", database), ("$LOCATION_NAME", name(3)), ("$MAPSET", name(2)), ("$MAP", name(0))]
    {
        while let Some(at) = memchr::memmem::find(&links, variable.as_bytes()) {
            links.splice(
                at..at + variable.len(),
                value.as_encoded_bytes().iter().copied().filter(|&byte| byte != b'$'),
            );
        }
    }
    fs::write(copy.join("dbln"), links)?;
    let region = "proj: 0\nzone: 0\nnorth: 1\nsouth: 0\neast: 1\nwest: 0\ncols: 1\nrows: 1\n";
    ["DEFAULT_WIND", "WIND"].into_iter().try_for_each(|file| fs::write(mapset.join(file), region))?;
    fs::write(
        &settings,
        format!("GISDBASE: {}\nLOCATION_NAME: plain\nMAPSET: PERMANENT\n", folder.display()),
    )?;
    Ok(settings.display().to_string())
}

/// Gives a layer a table of its categories in the mapset's database, as the script v.db.addtable would.
fn add_table(session: &Session, map: &str, layer: &str) -> Result<()> {
    run("db.connect", &["-c"])?;
    let settings = fs::read(session.folder().join("VAR")).unwrap_or_default();
    let settings = pairs(&crate::io::text_file::decode(&settings), ':');
    let setting = |key: &str| settings.get(key).cloned().unwrap_or_default();
    let (driver, database) =
        (format!("driver={}", setting("DB_DRIVER")), format!("database={}", setting("DB_DATABASE")));
    let table = if layer == "1" { map.to_owned() } else { format!("{map}_{layer}") };
    let own_database = database.replace("$MAPSET", &session.mapset).replace("$MAP", map);
    run("db.execute", &[&format!("sql=CREATE TABLE {table} (cat integer)"), &driver, &own_database])?;
    let (map, own_layer) = (format!("map={map}"), format!("layer={layer}"));
    run("v.db.connect", &[&map, &own_layer, &format!("table={table}"), "key=cat", &driver, &database])?;
    run(
        "v.to.db",
        &[&map, &own_layer, &format!("qlayer={layer}"), "option=cat", "columns=cat", "--overwrite"],
    )
    .map(drop)
}

/// A map under a temporary name, which is removed unless it is given its own.
pub struct Draft {
    temporary: Option<String>,
    name: String,
}

impl Draft {
    fn new(name: &str, number: usize) -> (Self, String) {
        // The map has a table in a database, which only GRASS can remove: from here on, a signal must wait.
        staging::finish_regardless();
        let temporary = format!("tmp_richness_{}_{number}", std::process::id());
        (Self { temporary: Some(temporary.clone()), name: name.to_owned() }, temporary)
    }

    /// `number` tells the drafts of one run apart.
    pub fn import(file: &Path, name: &str, number: usize, command: &str) -> Result<Self> {
        let (draft, temporary) = Self::new(name, number);
        run("v.in.ogr", &["-o", &format!("input={}", file.display()), &format!("output={temporary}")])?;
        run("v.support", &[&format!("map={temporary}"), &format!("cmdhist={command}")])?;
        Ok(draft)
    }

    /// A copy of a map, whose table gets `columns` with the values in `rows`, by category.
    pub fn extend(
        session: &Session,
        (map, layer): (&MapName, &str),
        name: &str,
        columns: &[Column],
        rows: &[(i64, Vec<Value>)],
        command: &str,
    ) -> Result<Self> {
        let (draft, temporary) = Self::new(name, 0);
        let own = format!("map={temporary}");
        run("g.copy", &[&format!("vector={},{temporary}", map.full)])?;
        // Each line is: layer number and name, table, key column, database, driver.
        let link = || {
            let links =
                fs::read(session.folder().join("vector").join(&temporary).join("dbln")).unwrap_or_default();
            // The drivers know the other variables.
            let links = crate::io::text_file::decode(&links)
                .replace("$MAPSET", &session.mapset)
                .replace("$MAP", &temporary);
            let mut links =
                links.lines().map(|line| line.trim().split('|').map(str::to_owned).collect::<Vec<_>>());
            links.find(|parts| parts.len() == 5 && parts[0].split('/').any(|part| part == layer))
        };
        if link().is_none() {
            add_table(session, &temporary, layer)?;
        }
        let link = link()
            .ok_or_else(|| error!("<{}> has no table in layer {layer}, and none could be added", map.full))?;
        let (table, key) = (&link[1], &link[2]);

        let mut sql = String::new();
        for Column { name, kind } in columns {
            let kind = [(ValueKind::Integer, "INTEGER"), (ValueKind::Float, "DOUBLE PRECISION")]
                .iter()
                .find(|entry| entry.0 == *kind)
                .map_or("VARCHAR(250)", |entry| entry.1);
            _ = writeln!(sql, "ALTER TABLE {table} ADD COLUMN {name} {kind};");
        }
        let quoted = |text: &str| format!("'{}'", text.replace('\'', "''").replace(['\n', '\r'], " "));
        for (category, values) in rows {
            let settings = columns.iter().zip(values).map(|(column, value)| match value {
                // SQL has no word for infinity.
                Value::Float(real) if !real.is_finite() => format!("{}=NULL", column.name),
                _ => format!("{}={}", column.name, value.written("NULL", quoted)),
            });
            // db.execute reads a statement from one line of at most 8,192 bytes, so a wide row takes several.
            let mut lists: Vec<String> = Vec::new();
            for setting in settings {
                match lists.last_mut().filter(|list| list.len() + setting.len() < 4000) {
                    Some(list) => _ = write!(list, ", {setting}"),
                    None => lists.push(setting),
                }
            }
            lists
                .iter()
                .for_each(|list| _ = writeln!(sql, "UPDATE {table} SET {list} WHERE {key}={category};"));
        }
        let scratch = session.exchange()?;
        let file = scratch.path().join("update.sql");
        let sql = if link[4] == "dbf" { sql } else { format!("BEGIN;\n{sql}COMMIT;\n") };
        fs::write(&file, sql).map_err(|cause| crate::error::Error::cannot_write(name, cause))?;
        run(
            "db.execute",
            &[
                &format!("input={}", file.display()),
                &format!("database={}", link[3]),
                &format!("driver={}", link[4]),
            ],
        )?;
        run("v.support", &[&own, &format!("cmdhist={command}")])?;
        Ok(draft)
    }

    /// Colours the features by a column of numbers. One that has only nulls leaves the map as it is.
    pub fn colour(&self, layer: &str, column: &str) {
        if let Some(map) = &self.temporary {
            let (map, layer, column) =
                (format!("map={map}"), format!("layer={layer}"), format!("column={column}"));
            _ = run("v.colors", &[&map, &layer, &column, "use=attr", "color=viridis"]);
        }
    }

    pub fn publish(mut self) -> Result<()> {
        self.temporary.iter().try_for_each(|temporary| {
            run("g.rename", &["--overwrite", &format!("vector={temporary},{}", self.name)]).map(drop)
        })?;
        self.temporary = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.temporary
            .iter()
            .for_each(|temporary| _ = run("g.remove", &["-f", "type=vector", &format!("name={temporary}")]));
    }
}
