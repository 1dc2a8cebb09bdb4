<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="model" substanceUnits="item" extentUnits="item">
    <annotation>
      <cellkin:model xmlns:cellkin="urn:cellkin:model:1">{&quot;name&quot;: &quot;model&quot;, &quot;species&quot;: {&quot;X&quot;: 5, &quot;Y&quot;: 1}, &quot;parameters&quot;: {&quot;k&quot;: 2.0, &quot;n&quot;: 0.0}, &quot;reactions&quot;: [{&quot;equation&quot;: &quot;2 X -&gt; Y&quot;, &quot;mass_action&quot;: 0.4}, {&quot;equation&quot;: &quot;Y -&gt;&quot;, &quot;rate&quot;: &quot;k * Y^n&quot;}], &quot;system_size&quot;: 1.0, &quot;compensate_delay&quot;: false, &quot;growth&quot;: {&quot;law&quot;: &quot;exponential&quot;, &quot;rate&quot;: &quot;ln(2)&quot;, &quot;noise&quot;: 0.0}, &quot;division&quot;: {&quot;trigger&quot;: {&quot;kind&quot;: &quot;threshold&quot;, &quot;volume&quot;: 2.0}, &quot;partition&quot;: {&quot;kind&quot;: &quot;equal&quot;}, &quot;per_species&quot;: {}, &quot;volume_share&quot;: 0.5}, &quot;inputs&quot;: {}, &quot;derived&quot;: {}, &quot;events&quot;: [], &quot;notes&quot;: [], &quot;production_parameters&quot;: []}</cellkin:model>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" name="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" name="X" compartment="cell" initialAmount="5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Y" name="Y" compartment="cell" initialAmount="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" name="k" value="2" constant="true"/>
      <parameter id="n" name="n" value="0" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="reaction1" reversible="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Y" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <cn> 0.4 </cn>
              <apply>
                <power/>
                <ci> X </ci>
                <cn> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="reaction2" reversible="false">
        <listOfReactants>
          <speciesReference species="Y" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k </ci>
              <apply>
                <power/>
                <ci> Y </ci>
                <ci> n </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
