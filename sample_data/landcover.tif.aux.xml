<PAMDataset>
  <PAMRasterBand band="1">
    <Description>MODIS land cover, 2019 (IGBP classes)</Description>
    <CategoryNames>
      <Category></Category>
      <Category>Evergreen needleleaf forest</Category>
      <Category>Evergreen broadleaf forest</Category>
      <Category>Deciduous needleleaf forest</Category>
      <Category>Deciduous broadleaf forest</Category>
      <Category>Mixed forest</Category>
      <Category>Closed shrubland</Category>
      <Category>Open shrubland</Category>
      <Category>Woody savanna</Category>
      <Category>Savanna</Category>
      <Category>Grassland</Category>
      <Category>Permanent wetland</Category>
      <Category>Cropland</Category>
      <Category>Urban</Category>
      <Category>Cropland and natural vegetation</Category>
      <Category>Snow and ice</Category>
      <Category>Barren</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>
