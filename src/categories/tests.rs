//! The forms of `reclass=`.

use super::NewClass::*;
use super::{NewClass, Reclass};
use crate::raster::Number;

fn classes(text: &str) -> Vec<Option<NewClass>> {
    let reclass = Reclass::parse(text).unwrap();
    [-2, 1, 3, 5, 9].map(|value| reclass.of(Number::Integer(value))).into()
}

#[test]
fn rules_and_tables_in_every_form_mean_the_same() {
    for text in [
        "# merged\n1 thru 4 = 7 wet, or dry\n-2 = 7\n\n5=NULL\nend\nnotes",
        "4 thru 1 5 -2 = 7 wet, or dry\r5 = null",
        "old,new,label\r\n1-4,7,\"wet, or dry\"\r\n-2,7,\r\n5,NA\r\n,,\r\n",
        "\u{feff}sep=;\n-2 1 thru 4;7.0;wet, or dry\n5;NULL",
        "from\tto\n\"1\"\t7\twet, or dry\n3\t7\n-2\t7\n5\tnodata",
        "1 7\n3 7 wet, or dry\n-2 7\n5 NULL",
        "3 7 wet, or dry\n1 7\n-2 7\n5 NULL",
        "Groups, 2019\n-2, 1,3 = 7 wet, or dry\n5 = NULL",
        "1 - 2; 3\u{2013}4 = 7 wet, or dry\n-3 to -2 = 7\n5 = NULL",
        "Land cover groups\n\nold,new,label,note\n\"-2, 1, 3\",7,\"wet, or dry\",checked\n5,NULL",
        "label;new;old\nwet, or dry;7;1-4\n;7;-2\n;NULL;5",
        "1 - 4;7;wet, or dry;sure\n-2;7;;ask\n5;NULL;;",
    ] {
        assert_eq!(
            classes(text),
            [Some(Class(7)), Some(Class(7)), Some(Class(7)), Some(Null), None],
            "{text}"
        );
        assert_eq!(Reclass::parse(text).unwrap().labels, [(7, "wet, or dry".to_owned())].into(), "{text}");
    }
    assert_eq!(classes("* = *\n3 = 1\n3 thru 5 = 2")[1..], [None, Some(Class(2)), Some(Class(2)), None]);
}

#[test]
fn a_limit_in_a_remap_file_belongs_to_the_first_range() {
    assert_eq!(
        classes("# ArcGIS\n-2 : 1\n0 3 : 10\n3 5 : 20\n6 9 : NoData\nNoData : NoData"),
        [Some(Class(1)), Some(Class(10)), Some(Class(10)), Some(Class(20)), Some(Null)]
    );
}

#[test]
fn a_text_that_could_be_misread_is_refused_with_its_line() {
    for (text, cause) in [
        ("1 = 2\n3 4", "Line 2 is '3 4', which has no ="),
        ("1 = 2\n3 thru = 4", "old values are not numbers"),
        ("1,2\n3,forest", "new value is not a whole number"),
        ("0,5 thru 1,5 = 1", "old values are not numbers"),
        ("value,label\n1,urban", "is a legend"),
        ("1:urban\n2:crops", "is a legend"),
        ("1 255 0 0 255 urban\n2 255 255 0", "is a legend"),
        ("INTERPOLATION:EXACT\n1,255,0,0,255,urban", "is a legend"),
        ("Value,Count,Class_Name\n1,10,urban", "is a legend"),
        ("<qgis>\n</qgis>", "is a legend"),
        ("1,2.5", "new value is not a whole number"),
        ("from,to,becomes\n0,10,1\n10,20,2", "Write a range in one column"),
        ("new,was\n1,2", "old values must come first"),
        ("old,new\nn/a,2\n3,4", "Line 2 is 'n/a,2', whose old values"),
        ("1,2\n1,3", "line 1 gives 1 another class"),
        ("1,2,wet,dry", "If the label has commas"),
        ("old,new", "has no rules"),
        ("", "has no rules"),
    ] {
        let said = Reclass::parse(text).unwrap_err();
        assert!(said.contains(cause), "{text}: {said}");
    }
}
