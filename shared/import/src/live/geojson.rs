//! The polygons of a GeoJSON file.

use std::io::Read;

use hullway_network::{Area, Point, Polygon};
use serde_json::Value;

use crate::json::{self, list, number};
use crate::{Error, Result};

/// All polygons of a geometry, a feature or a collection. Points and lines are left out.
pub fn read_area(source: impl Read, name: &str) -> Result<Area> {
    let area = area(&json::read(source, name)?).map_err(|cause| Error::new(name, cause))?;
    if area.0.is_empty() {
        return Err(
            Error::new(name, "it holds no Polygon or MultiPolygon").with_advice("Give the area as GeoJSON")
        );
    }
    Ok(area)
}

pub(super) fn area(object: &Value) -> Result<Area, &'static str> {
    let mut polygons = Vec::new();
    let mut pending = vec![object];
    while let Some(object) = pending.pop() {
        match object["type"].as_str().unwrap_or_default().to_ascii_lowercase().as_str() {
            "featurecollection" => pending.extend(list(&object["features"]).iter().rev()),
            "geometrycollection" => pending.extend(list(&object["geometries"]).iter().rev()),
            "feature" => pending.push(&object["geometry"]),
            "polygon" => polygons.push(polygon(&object["coordinates"])?),
            "multipolygon" => {
                for rings in list(&object["coordinates"]) {
                    polygons.push(polygon(rings)?);
                }
            }
            _ => {}
        }
    }
    Ok(Area(polygons))
}

fn polygon(rings: &Value) -> Result<Polygon, &'static str> {
    let point = |position: &Value| Point::from_degrees(number(&position[1])?, number(&position[0])?);
    let rings = list(rings).iter().map(|ring| list(ring).iter().map(point).collect()).collect::<Option<_>>();
    let rings = rings.ok_or("a polygon has a position that is not [longitude, latitude] in degrees")?;
    Polygon::new(rings).ok_or("a polygon has fewer than three positions")
}
