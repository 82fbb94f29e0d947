//! A program written against release 0.1.0, which every later release must compile and run. Never edit it.

use richness::points::{Bounds, Builder, Index, Total};
use richness::{Cell, Error, Map, Options, Raster, Unit, focal};

fn values<T: Cell>(cells: &[T], options: &Options) -> Result<Vec<Vec<Option<f64>>>, Error> {
    let raster: Raster = Raster::new(cells, 3)?.located([0.0, 10.0, 0.0, 0.0, 0.0, -10.0], Unit::Meters(1.0));
    Ok(focal(&raster, options)?.iter().map(|map: &Map| map.values().collect()).collect())
}

fn set(settings: &str) -> Options {
    let mut options = Options::default();
    for (key, value) in settings.split(' ').filter_map(|setting| setting.split_once('=')) {
        let _: &mut Options = options.set(key, value).unwrap();
    }
    options.clone()
}

#[test]
fn every_option_and_cell_type_gives_what_it_gave() {
    for (settings, expected) in [
        ("", [2, 3, 3, 2, 3, 3]),
        ("size=3 height=1 nprocs=1 memory=9", [1, 2, 2, 2, 3, 2]),
        ("radius=10 units=me shape=d", [1, 3, 2, 2, 3, 2]),
        ("radius=1 hole=0 angles=0,90 wrap=false", [1, 1, 0, 2, 2, 1]),
        ("weight=0,0,1 wrap=t method=mode", [1, 2, 1, 3, 2, 1]),
        ("size=1 method=majority step=2 nulls=k", [0, 0, 1, 0, 1, 1]),
        ("size=1 method=mode breaks=3,2", [0, 0, 1, 0, 2, 1]),
        ("size=1 method=mode bins=2", [0, 0, 1, 0, 1, 1]),
        ("categories=1-2 nodata=2", [1, 1, 1, 1, 1, 1]),
        ("nodata=nan method=rpr classes=4", [50, 75, 75, 50, 75, 75]),
        ("method=pland of=1,3", [100, 67, 50, 100, 67, 50]),
        ("method=hill alpha=0", [2, 3, 3, 2, 3, 3]),
    ] {
        macro_rules! check {
            ($($type:ty),*) => {$(
                let got = values(&[1u8, 1, 2, 1, 3, 2].map(|cell| cell as $type), &set(settings)).unwrap();
                assert_eq!(got[0].iter().map(|value| value.unwrap().round() as i32).collect::<Vec<_>>(), expected, "{settings}");
            )*};
        }
        check!(i8, u16, i16, u32, i32, u64, i64, f32, f64);
    }
    assert_eq!(values(&[1u8; 3], &set("radius=1,2 method=richness,count")).unwrap().len(), 4);
}

#[test]
fn types_keep_their_traits() {
    fn is_error<
        T: std::error::Error
            + Clone
            + Eq
            + Send
            + Sync
            + Unpin
            + std::panic::UnwindSafe
            + std::panic::RefUnwindSafe
            + 'static,
    >() {
    }
    fn is_settings<
        T: Clone + std::fmt::Debug + Default + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >() {
    }
    fn is_plain<T: Copy + std::fmt::Debug + PartialEq + Send + Sync>() {}
    fn is_shared<T: Send + Sync>() {}
    is_error::<Error>();
    is_settings::<(Options, Unit)>();
    is_plain::<(Unit, Bounds<2>, Total)>();
    is_shared::<(Index<3>, Map, Raster<'static>)>();
    assert_ne!([Unit::Unknown, Unit::Degrees(1.0)], [Unit::default(), Unit::MercatorMeters(1.0)]);
    let errors = [(); 2].map(|()| Options::default().set("size", "4").unwrap_err());
    assert_eq!(
        (&errors[0], errors[0].to_string().as_str()),
        (&errors[1], "size=4 is even; use size=3 or size=5")
    );
}

#[test]
fn the_point_index_answers_as_it_did() -> Result<(), Error> {
    let (positions, species) = ([[0.0, 0.0], [1.0, 1.0], [1.0, 1.0], [5.0, 5.0]], [7, 7, 2, 9]);
    let builder: Builder<2> = Index::builder(&positions, &species);
    let index = builder.weights(&[1.0, 2.5, 4.0, 1.0]).memory(1 << 20).build()?;
    let plot = Bounds { min: [0.0, 0.0], max: [1.0, 1.0] };
    assert_eq!(index.richness(&[plot]), [2u32]);
    assert_eq!(index.richness_around(&[[0.0, 0.0], [3.0, 3.0]], 2.0), [2u32, 3]);
    let totals: Vec<Vec<Total>> = index.totals(&[plot]).collect();
    assert_eq!(
        totals[0].iter().map(|t| (t.category, t.count, t.weight)).collect::<Vec<_>>(),
        [(2, 1, 4.0), (7, 2, 3.5)]
    );
    assert_eq!(index.points(&plot, &[7, 9]), [0usize, 1]);
    Ok(())
}
