//! Vehicles and requests for ride pooling. Requests may also be taxi trip records.

use std::path::Path;

use hullway_network::{Parking, Place, Seconds, Time, VertexId};
use jiff::civil::Date;

use crate::places::{PLACE, PlaceColumns, SOURCE, TARGET};
use crate::table::{Column, Heading, Row, Table};
use crate::trip_fields::{self, Ids};
use crate::{Error, Result};

const MATCHING_METRES: f64 = 1000.0;
/// Records cover a whole city, and a map perhaps only a part. A street's length away is outside it.
const TAXI_MATCHING_METRES: f64 = 100.0;

const TAXI_TIME: Heading = Heading::optional("pickup_datetime").or(&[
    "tpep_pickup_datetime",
    "lpep_pickup_datetime",
    "trip_pickup_datetime",
    "trip_start_timestamp",
]);
const TAXI_PLACES: [Heading; 4] = [
    Heading::optional("pickup_latitude").or(&["pickup_lat", "pickup_centroid_latitude", "start_lat"]),
    Heading::optional("pickup_longitude").or(&["pickup_lon", "pickup_centroid_longitude", "start_lon"]),
    Heading::optional("dropoff_latitude").or(&["dropoff_lat", "dropoff_centroid_latitude", "end_lat"]),
    Heading::optional("dropoff_longitude").or(&["dropoff_lon", "dropoff_centroid_longitude", "end_lon"]),
];

pub struct VehicleRow {
    pub name: String,
    pub vertex: VertexId,
    pub capacity: u32,
    pub start: Time,
    pub end: Time,
}

pub struct RequestRow {
    pub name: String,
    pub source: VertexId,
    pub target: VertexId,
    pub seats: u32,
    pub time: Time,
}

#[derive(Default)]
pub struct Requests {
    pub rows: Vec<RequestRow>,
    /// The taxi trips that were left out, as they do not lie on the map.
    pub elsewhere: usize,
}

/// Reads files for one network.
pub struct Reader<'a> {
    pub vertex_count: usize,
    pub parking: &'a Parking,
    /// How far coordinates may lie from their vertex, if not the usual.
    pub matching_metres: Option<f64>,
    pub latest: Time,
    pub most_seats: u32,
}

impl Reader<'_> {
    pub fn vehicles(&self, path: &Path) -> Result<Vec<VehicleRow>> {
        let [vertex, lat, lon] = PLACE;
        let name = Heading::required("vehicle").or(&["vehicle_id", "id"]);
        let capacity = Heading::required("capacity").or(&["seats"]);
        let headings =
            [name, vertex, lat, lon, capacity, Heading::required("start_s"), Heading::required("end_s")];
        let (mut table, [name, vertex, lat, lon, capacity, start, end]) = Table::open(path, headings)?;
        let place = PlaceColumns::new(&table, [vertex, lat, lon])?;
        let (mut vehicles, mut names) = (Vec::new(), Ids::default());
        while let Some(row) = table.next_row()? {
            let vehicle = VehicleRow {
                name: names.read(&row, name)?,
                vertex: self.vertex(&row, place)?,
                capacity: row.whole_up_to(capacity, self.most_seats)?,
                start: trip_fields::time(&row, start, self.latest)?,
                // A very late end is a common way to say never.
                end: trip_fields::time(&row, end, Time(u32::MAX))?.min(self.latest),
            };
            if vehicle.end < vehicle.start {
                return Err(row.invalid(end, "is before start_s"));
            }
            vehicles.push(vehicle);
        }
        Ok(vehicles)
    }

    pub fn requests(&self, path: &Path) -> Result<Requests> {
        let ([s1, s2, s3], [t1, t2, t3], [x1, x2, x3, x4]) = (SOURCE, TARGET, TAXI_PLACES);
        let name = Heading::optional("request").or(&["request_id", "trip_id", "id"]);
        let seats = Heading::optional("seats").or(&["passenger_count"]);
        let headings =
            [name, seats, Heading::optional("time_s"), s1, s2, s3, t1, t2, t3, TAXI_TIME, x1, x2, x3, x4];
        let (mut table, [name, seats, time, s1, s2, s3, t1, t2, t3, taxi_time, ends @ ..]) =
            Table::open(path, headings)?;
        if taxi_time.is_present() && !time.is_present() {
            return self.taxi_trips(table, [name, seats, taxi_time], ends);
        }
        let advice = "It needs request,source,target,time_s, or the columns of taxi trip records";
        require(&table, &[name, time], advice)?;
        let (source, target) =
            (PlaceColumns::new(&table, [s1, s2, s3])?, PlaceColumns::new(&table, [t1, t2, t3])?);
        let (mut rows, mut names) = (Vec::new(), Ids::default());
        while let Some(row) = table.next_row()? {
            rows.push(RequestRow {
                name: names.read(&row, name)?,
                source: self.vertex(&row, source)?,
                target: self.vertex(&row, target)?,
                seats: trip_fields::seats_wanted(&row, seats, self.most_seats)?,
                time: trip_fields::time(&row, time, self.latest)?,
            });
        }
        Ok(Requests { rows, elsewhere: 0 })
    }

    /// Times count from the midnight before the first trip. A trip without an id is named by its number.
    fn taxi_trips(&self, mut table: Table<'_>, columns: [Column; 3], ends: [Column; 4]) -> Result<Requests> {
        require(&table, &ends, "Taxi trip records need coordinates; zones are too coarse")?;
        let ([name, seats, time], mut names) = (columns, Ids::default());
        let (mut trips, mut moments, mut first_offset) = (Requests::default(), Vec::new(), None);
        while let Some(row) = table.next_row()? {
            let (source, target) =
                (self.taxi_end(&row, ends[0], ends[1])?, self.taxi_end(&row, ends[2], ends[3])?);
            let Some((source, target)) = source.zip(target) else {
                trips.elsewhere += 1;
                continue;
            };
            let (local, offset) = moment(&row, time)?;
            moments.push((local - offset + *first_offset.get_or_insert(offset), row.line()));
            let number = trips.rows.len() + trips.elsewhere + 1;
            let name = if name.is_present() { names.read(&row, name)? } else { number.to_string() };
            // Drivers often enter 0.
            let passengers = row.optional(seats, |row, seats| row.whole_up_to(seats, self.most_seats))?;
            trips.rows.push(RequestRow {
                name,
                source,
                target,
                seats: passengers.unwrap_or(1).max(1),
                time: Time::ZERO,
            });
        }
        let day = i64::from(Seconds::DAY.0);
        let midnight = moments.iter().min().map_or(0, |(first, _)| first.div_euclid(day) * day);
        for (trip, (moment, line)) in trips.rows.iter_mut().zip(moments) {
            let time = u32::try_from(moment - midnight).ok().map(Time).filter(|&time| time <= self.latest);
            let too_late = || Error::new(table.name(), "this trip is decades after the first").at_line(line);
            trip.time = time.ok_or_else(too_late)?;
        }
        Ok(trips)
    }

    /// `None` off the map. Records hold zeros, nonsense or nothing where the position was unknown.
    fn taxi_end(&self, row: &Row<'_>, lat: Column, lon: Column) -> Result<Option<VertexId>> {
        for column in [lat, lon] {
            row.optional(column, Row::decimal)?;
        }
        let limit = self.matching_metres.unwrap_or(TAXI_MATCHING_METRES);
        let nearest = row.point(lat, lon).ok().and_then(|point| self.parking.nearest(point));
        Ok(nearest.filter(|&(_, metres)| metres <= limit).map(|(vertex, _)| vertex))
    }

    fn vertex(&self, row: &Row<'_>, place: PlaceColumns) -> Result<VertexId> {
        let point = match place.read(row, self.vertex_count)? {
            Place::Vertex(vertex) => return Ok(vertex),
            Place::Point(point) => point,
        };
        match self.parking.nearest(point) {
            Some((vertex, metres)) if metres <= self.matching_metres.unwrap_or(MATCHING_METRES) => Ok(vertex),
            Some((_, metres)) => {
                let (lat, lon) = (point.lat_degrees(), point.lon_degrees());
                let error =
                    row.error(format_args!("{lat},{lon} is {metres:.0} m from the nearest road junction"));
                Err(error.with_advice(
                    "Check the order of latitude and longitude, or raise --max-matching-distance",
                ))
            }
            None => Err(row.error("the network has no streets for cars")),
        }
    }
}

fn require(table: &Table<'_>, columns: &[Column], advice: &str) -> Result<()> {
    columns.iter().find(|column| !column.is_present()).map_or(Ok(()), |missing| {
        let cause = format!("the header has no column {}", missing.name());
        Err(Error::new(table.name(), cause).with_advice(advice))
    })
}

/// The seconds since 1970 on the local clock, and that clock's offset.
fn moment(row: &Row<'_>, column: Column) -> Result<(i64, i64)> {
    let (date, clock, offset) = row.moment(column)?;
    let midnight = date.duration_since(Date::constant(1970, 1, 1)).as_secs();
    Ok((midnight + i64::from(clock), offset.unwrap_or(0).into()))
}
